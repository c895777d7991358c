"""What an admin needs to judge a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean

from sqlalchemy import select

from app.allocation import RegionShortfall, ReleasedShare, advice, allocate, exposure, released_share
from app.allocation.advice import Reason
from app.allocation.checker import disclosure
from app.assignments.models import Assignment
from app.campaigns.communities import crowd_of
from app.campaigns.models import Campaign
from app.campaigns.regions import regions_of
from app.core.database import Database
from app.rounds.models import Round
from app.runs import fieldwork
from app.runs.budgets import units_cut_for_money
from app.runs.figures import Outcome, coverage_of, summary_of
from app.runs.models import DropReason
from app.runs.parts import Snapshot, SolvedPart, solve_with
from app.runs.remarks import advice_on, warnings_on
from app.runs.schemas import Comparison, DisclosureReview, PartReview, Review, RunSummary

COMPARED = ("tapp", "baseline1", "baseline2")
MOST_PEOPLE_COMPARED = 5000


@dataclass(frozen=True)
class Findings:
    summary: RunSummary
    review: Review
    warnings: list[str]


def findings(
    database: Database, campaign: Campaign, snapshot: Snapshot, solved: Sequence[SolvedPart], algorithm: str, seed: int
) -> Findings:
    with database.session(write=False) as db:
        crowd = crowd_of(db, campaign)
        active_people = {region: crowd.active_people[region] for region in regions_of(db, campaign).ids}
        had_work = set(db.scalars(select(Assignment.participant_id).join(Round).filter_by(campaign_id=campaign.id)))
        travel = fieldwork.travel_of(db, snapshot, solved, crowd.profiles.campaign_wide)
        share_released_before = fieldwork.share_released_before(db, campaign.id)

    short = [_shortfalls(each) for each in solved]
    rows = [each for each in solved if not each.part.for_summaries]
    with_work = [each for each in rows if each.publishable.assignments]
    holders = {key for each in solved for key in each.publishable.assignments}
    can_compare = rows and len(snapshot.people) <= MOST_PEOPLE_COMPARED
    found = Review(
        people=len(snapshot.people),
        regions=coverage_of(_outcomes(solved), active_people, _main_reasons(short)),
        parts=[_of_part(each) for each in solved],
        disclosure=_disclosure(rows),
        comparisons=[_compare(name, seed, snapshot) for name in COMPARED if can_compare and name != algorithm],
        dropped={DropReason.DANGEROUS: _dangerous(solved)} if _dangerous(solved) else {},
        exposure=_exposure(with_work, seed),
        released_if_70_percent_done=_released(with_work, seed),
        # The first part of rows sees most of everyone's time.
        without_safe_bundle=advice.without_safe_bundle(rows[0].problem) if rows else 0,
        never_had_work=len(set(snapshot.people.ids).difference(had_work, holders)),
        regions_lacking_people=list(dict.fromkeys(region for each in map(_lacking, solved, short) for region in each)),
        advice=[],
        travel=travel,
        share_released_before=share_released_before,
    )
    found.advice, summary = advice_on(found), _summarise(snapshot, solved)
    return Findings(summary, found, warnings_on(summary, found, crowd))


def _summarise(snapshot: Snapshot, solved: Sequence[SolvedPart]) -> RunSummary:
    return summary_of(
        _outcomes(solved),
        snapshot.rates,
        snapshot.recruited,
        dropped=_dangerous(solved),
        lower_bound=solved[0].publishable.summary.lower_bound if len(solved) == 1 else None,
        seconds=sum(each.plan.summary.seconds for each in solved),
    )


def _of_part(solved: SolvedPart) -> PartReview:
    part, plan = solved.part, solved.plan
    return PartReview(
        requester_id=part.requester_id, for_summaries=part.for_summaries, summary=plan.summary, phases=list(plan.phases)
    )


def _shortfalls(solved: SolvedPart) -> list[RegionShortfall]:
    """`advice` puts unused time down to privacy. It knows neither of money nor that a cell needs different people."""
    regions = advice.shortfalls(solved.problem, solved.publishable)
    if (cause := _other_cause(solved)) is None:
        return regions
    return [replace(entry, reason=cause) if entry.reason == "privacy" else entry for entry in regions]


def _lacking(solved: SolvedPart, short: list[RegionShortfall]) -> list[str]:
    if _other_cause(solved):
        return [entry.region for entry in short if entry.reason != "budget"]
    return advice.lacking(solved.problem, solved.publishable, short)


def _other_cause(solved: SolvedPart) -> Reason | None:
    if units_cut_for_money(solved.plan.phases):
        return "budget"
    return "too_few_people" if solved.part.for_summaries else None


def _outcomes(solved: Sequence[SolvedPart]) -> list[Outcome]:
    return [Outcome(each.part, each.publishable.assignments) for each in solved]


def _dangerous(solved: Sequence[SolvedPart]) -> int:
    return sum(len(each.plan.assignments) - len(each.publishable.assignments) for each in solved)


def _main_reasons(short: Sequence[list[RegionShortfall]]) -> dict[str, Reason]:
    """Where parts fall short in a region for different reasons, the largest shortfall's."""
    shortfalls = sorted((entry for each in short for entry in each), key=lambda entry: entry.shortfall)
    return {entry.region: entry.reason for entry in shortfalls}


def _compare(algorithm: str, seed: int, snapshot: Snapshot) -> Comparison:
    solved = solve_with(snapshot, partial(allocate, algorithm=algorithm, seed=seed), seed)
    return Comparison(
        algorithm=algorithm,
        recruited=len({key for each in solved for key in each.plan.assignments}),
        dangerous=_dangerous(solved),
        publishable=_summarise(snapshot, solved),
    )


def _disclosure(solved: Sequence[SolvedPart]) -> DisclosureReview:
    histogram, amounts = [0] * 10, []
    for each in solved:
        for key, bundle in each.publishable.assignments.items():
            person = each.problem.by_id[key]
            amounts.append(disclosure(bundle, each.problem.community_of(person)))
            histogram[int(min(10 * amounts[-1] / (person.privacy_threshold or 1), 9))] += 1
    return DisclosureReview(
        mean=fmean(amounts or [0]),
        highest=max(amounts, default=0),
        histogram=histogram,
        over_threshold=_dangerous(solved),
    )


def _samples(solved: Sequence[SolvedPart], total: int) -> list[tuple[SolvedPart, int]]:
    """Each part with its share of a sample of the run's bundles."""
    bundles = sum(len(each.publishable.assignments) for each in solved)
    return [(each, math.ceil(total * len(each.publishable.assignments) / bundles)) for each in solved]


def _exposure(solved: Sequence[SolvedPart], seed: int) -> float:
    shares = [
        exposure(each.problem, each.publishable, seed=seed, sampled=size) for each, size in _samples(solved, 1000)
    ]
    return fmean(shares, [len(each.publishable.assignments) for each in solved]) if solved else 0


def _released(solved: Sequence[SolvedPart], seed: int) -> ReleasedShare:
    if not solved:
        return ReleasedShare(1, 1)
    shares = [
        released_share(it.problem, it.publishable, 0.7, seed, sampled=size) for it, size in _samples(solved, 2000)
    ]
    units = [outcome.units.total() for outcome in _outcomes(solved)]
    return ReleasedShare(fmean([s.in_order for s in shares], units), fmean([s.at_random for s in shares], units))
