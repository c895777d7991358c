"""Taking, reading and deleting what a run is solved on."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from math import isfinite
from typing import Any

from sqlalchemy import ColumnElement, Select, case, delete, func, insert, literal, select, true, update
from sqlalchemy.orm import InstrumentedAttribute, Session, aliased

from app.allocation import Bundle, Plan, Problem
from app.allocation import Participant as Person
from app.allocation.checker import TOLERANCE, disclosure
from app.allocation.people import People
from app.allocation.summaries import Cell
from app.assignments import gate
from app.assignments import service as assignments
from app.assignments.cells import open_cells
from app.assignments.models import Assignment, Holding
from app.assignments.pay import Rates
from app.assignments.pending import pending_workloads
from app.campaigns.communities import CommunityProfiles, Crowd, crowd_of
from app.campaigns.models import Campaign
from app.core.bulk import batches, insert_rows
from app.core.database import Database
from app.core.steps import Steps
from app.participants.eligibility import may_get_work
from app.participants.models import Participant
from app.rounds import service as rounds
from app.rounds import spending
from app.rounds.models import Round
from app.runs.models import DropReason, Run, RunBundle, RunPart, RunPerson, RunStatus
from app.runs.parts import Demand, Part, Snapshot, SummaryPlan, left_of
from app.tasks import service as tasks
from app.tasks import turns
from app.tasks.models import Task, TaskStatus

_PERSON = (
    *("participant_id", "profile", "time_threshold", "privacy_threshold", "community", "recruited"),
    *("away", "summary_work"),
)

Withheld = dict[str, dict[str, Counter[str]]]
"""Readings by person, part and region."""


def take(steps: Steps, run_id: str) -> None:
    """Gets a queued run running. People may change between two steps, as they may later: publishing checks again."""
    with steps.reading() as db:
        copied = db.scalar(select(func.max(RunPerson.participant_id)).filter_by(run_id=run_id)) or ""
        rest = select(Participant.id).filter_by(campaign_id=db.get_one(Run, run_id).campaign_id)
        numbered = rest.add_columns(func.row_number().over(order_by=Participant.id)).where(Participant.id > copied)
        key, number = numbered.subquery().c
        cuts = db.scalars(select(key).where(number % steps.rows == 0).order_by(key)).all()
    for after, last in zip([copied, *cuts], [*cuts, None], strict=True):
        with steps.writing() as db:
            if (run := db.get_one(Run, run_id)).status != RunStatus.QUEUED:
                return
            campaign, round_ = db.get_one(Campaign, run.campaign_id), db.get_one(Round, run.round_id)
            crowd = crowd_of(db, campaign)
            if run.community_profiles is None:
                _copy_work(db, run, campaign, round_, crowd)
            _copy_people(db, run, campaign, round_, crowd, (after, last))
            if last is None:
                run.status = RunStatus.RUNNING


def load(db: Session, run: Run) -> Snapshot:
    stored = select(*(getattr(RunPerson, name) for name in _PERSON)).filter_by(run_id=run.id)
    takers = select(RunPerson.participant_id, RunPerson.withheld).filter_by(run_id=run.id)
    waiting = {key: parts for key, parts in db.execute(takers.where(RunPerson.withheld.is_not(None))) if parts}
    return _assembled(
        db.connection().execute(stored.order_by(RunPerson.position, RunPerson.participant_id)).all(),
        waiting,
        profiles_of(run),
        parts_of(db, run),
        (run.max_recruits, run.max_padding),
        db.get_one(Round, run.round_id),
    )


def ready_to_solve(db: Session, campaign: Campaign, snapshot: Snapshot) -> Snapshot:
    """With the budgets and the cells as they are now. Stored, cells would name people where erasure can't reach."""
    cells = {part.number: _cells_of(db, part) for part in snapshot.parts if part.for_summaries}
    return replace(snapshot, money_left=spending.money_left(db, campaign), cells=cells)


def without_storing(db: Session, campaign: Campaign, round_: Round) -> Snapshot:
    crowd, (people, position) = crowd_of(db, campaign), _people(campaign, round_)
    rows = db.connection().execute(people.order_by(position, Participant.id))
    without_work = people.with_only_columns(Participant.id).where(Assignment.round_id.is_(None)).correlate(None)
    snapshot = _assembled(
        [(key, workable, *rest) for key, profile, *rest in rows if (workable := crowd.workable(profile))],
        _withheld(db, round_, without_work),
        rounds.profiles_in_force(db, round_, crowd.profiles),
        _parts(db, campaign, round_),
        caps_left(db, campaign, round_),
        round_,
    )
    return ready_to_solve(db, campaign, snapshot)


def profiles_of(run: Run) -> CommunityProfiles:
    assert run.community_profiles is not None
    return CommunityProfiles(**run.community_profiles)


def parts_of(db: Session, run: Run) -> list[Part]:
    stored = db.scalars(select(RunPart).filter_by(run_id=run.id).order_by(RunPart.number))
    return [
        Part(part.number, part.requester_id, [Demand(**each) for each in part.demands], part.for_summaries)
        for part in stored
    ]


def headcount(db: Session, run_id: str) -> int:
    return db.scalars(select(func.count()).select_from(RunPerson).filter_by(run_id=run_id)).one()


def bundle_rows(run_id: str, part: Part, problem: Problem, plan: Plan) -> list[tuple[Any, ...]]:
    """For `store_plan`, whose transaction is the shorter for it."""
    rows, cells = [], plan.cells if isinstance(plan, SummaryPlan) else {}
    for key, bundle in plan.assignments.items():
        person = problem.by_id[key]
        nats = 0 if part.for_summaries else disclosure(bundle, problem.community_of(person))
        dropped = None if nats <= person.privacy_threshold + TOLERANCE else DropReason.DANGEROUS
        rows.append((run_id, key, part.number, bundle, cells.get(key, {}), nats if isfinite(nats) else None, dropped))
    return rows


def store_plan(db: Session, part: RunPart, plan: Plan, rows: Iterable[Sequence[Any]]) -> None:
    insert_rows(db, RunBundle, ("run_id", "participant_id", "part", "bundle", "cells", "disclosure", "dropped"), rows)
    part.plan = replace(plan, assignments={}).to_dict()


def plans_of(db: Session, run_id: str) -> dict[int, Plan]:
    """By part, for those that are solved."""
    parts = db.execute(select(RunPart.number, RunPart.plan).where(RunPart.run_id == run_id, RunPart.plan.is_not(None)))
    plans = {number: Plan.from_dict(plan) for number, plan in parts if plan}
    bundles = select(RunBundle.part, RunBundle.participant_id, RunBundle.bundle).filter_by(run_id=run_id)
    for number, key, bundle in db.execute(bundles.where(RunBundle.part.in_(plans))):
        plans[number].assignments[key] = bundle
    return plans


def delete_one_ended_before(database: Database, cutoff: datetime) -> None:
    """The people and their bundles go; the summary and review stay. A large one takes several calls."""
    with database.session(write=False) as db:
        run_id = db.scalar(select(Run.id).where(Run.ended_at <= cutoff, ~Run.snapshot_deleted).limit(1))
    if run_id is None:
        return
    with database.session() as db:
        some = select(RunPerson.participant_id).filter_by(run_id=run_id).order_by(RunPerson.participant_id)
        theirs = delete(RunPerson).filter_by(run_id=run_id)
        if last := db.scalar(some.offset(database.settings.batch_rows).limit(1)):
            db.connection().execute(theirs.where(RunPerson.participant_id < last))
        else:
            db.connection().execute(theirs)
            db.execute(update(Run).filter_by(id=run_id).values(snapshot_deleted=True, community_profiles=None))


def _copy_work(db: Session, run: Run, campaign: Campaign, round_: Round, crowd: Crowd) -> None:
    run.community_profiles = asdict(rounds.profiles_in_force(db, round_, crowd.profiles))
    run.max_recruits, run.max_padding = caps_left(db, campaign, round_)
    gate.count_late_readings(db, round_)
    for part in _parts(db, campaign, round_):
        stored = vars(part) | {"demands": [demand.model_dump(mode="json") for demand in part.demands]}
        db.add(RunPart(run_id=run.id, **stored))
    db.flush()


def _copy_people(
    db: Session, run: Run, campaign: Campaign, round_: Round, crowd: Crowd, ids: tuple[str, str | None]
) -> None:
    """Within the database: those after the first of `ids`, up to the second."""

    def in_range(key: InstrumentedAttribute[str]) -> ColumnElement[bool]:
        return (key > ids[0]) & (true() if ids[1] is None else key <= ids[1])

    people, position = _people(campaign, round_)
    people = people.add_columns(literal(run.id), position).where(in_range(Participant.id))
    db.execute(insert(RunPerson).from_select((*_PERSON, "run_id", "position"), people))
    copied = select(RunPerson.participant_id).where(RunPerson.run_id == run.id, in_range(RunPerson.participant_id))
    waiting = _withheld(db, round_, copied.filter_by(recruited=False))
    if rows := [{"run_id": run.id, "participant_id": key, "withheld": parts} for key, parts in waiting.items()]:
        db.execute(update(RunPerson), rows)
    if crowd.too_thin:
        _bar(db, run, crowd, copied)


def _bar(db: Session, run: Run, crowd: Crowd, copied: Select[str]) -> None:
    """Nobody counts as active where too few are, so no solver can put work there."""
    people = db.execute(copied.add_columns(RunPerson.profile))
    left = {key: crowd.workable(profile) for key, profile in people if crowd.too_thin & profile.keys()}
    if rows := [{"run_id": run.id, "participant_id": key, "profile": profile} for key, profile in left.items()]:
        db.execute(update(RunPerson), rows)
    for batch in batches(key for key, profile in left.items() if not profile):
        db.execute(delete(RunPerson).where(RunPerson.run_id == run.id, RunPerson.participant_id.in_(batch)))


def _assembled(
    rows: Iterable[Sequence[Any]],
    waiting: Withheld,
    profiles: CommunityProfiles,
    parts: list[Part],
    caps: tuple[int | None, int | None],
    round_: Round,
) -> Snapshot:
    people, away, do_summary_work = [], dict[str, None](), set()
    for *person, is_away, does_summary_work in rows:
        people.append(Person(*person))
        if is_away:
            away[people[-1].id] = None
        if does_summary_work:
            do_summary_work.add(people[-1].id)
    withheld: dict[str, dict[str, Bundle]] = defaultdict(dict)
    for key, by_part in waiting.items():
        for part, readings in by_part.items():
            withheld[part][key] = readings
    communities = {name: profiles.of(name) for name in sorted({person.community for person in people})}
    rates = Rates.of(round_)
    return Snapshot(People.of(people), dict(communities), parts, *caps, rates, away, do_summary_work, withheld)


def caps_left(db: Session, campaign: Campaign, round_: Round) -> tuple[int | None, int | None]:
    recruits = assignments.recruits(db, round_.id) if campaign.max_recruits else 0
    return left_of(campaign.max_recruits, recruits), left_of(campaign.max_padding, round_.padding)


def _withheld(db: Session, round_: Round, people: Select[str]) -> Withheld:
    """Only people with no work in the round yet are asked about. The others have had their turn at this."""
    found: Withheld = defaultdict(lambda: defaultdict(Counter))
    for key, readings in gate.unreleased_in_campaign(db, round_, Holding.participant_id.in_(people)).items():
        for reading in readings:
            found[key][reading.part][reading.region] += 1
    return found


def _parts(db: Session, campaign: Campaign, round_: Round) -> list[Part]:
    """Rows come before summaries, because far fewer people can do them, unless it is a summary's turn to go ahead.

    A requester with a budget has a part of its own even if work is pooled, so that it is known what is spent on it.
    """
    # One that is not split was submitted after the run began.
    split = [task for task in tasks.wanting_work(db, campaign.id) if task.state == TaskStatus.OPEN]
    wanting, ahead = turns.in_turn(db, round_, split)
    pending, with_budget = pending_workloads(db, wanting), spending.money_left(db, campaign).requesters
    demands: dict[tuple[str | None, bool], list[Demand]] = defaultdict(list)
    for task in sorted(wanting, key=lambda task: task.for_summaries and task.requester_id not in ahead):
        if task.id in pending:
            stands_alone = round_.privacy_scope != "pooled" or task.for_summaries or task.requester_id in with_budget
            demand = Demand(task_id=task.id, pending=pending[task.id], size=task.size, reward=task.reward)
            demands[task.requester_id if stands_alone else None, task.for_summaries].append(demand)
    return [
        Part(number, requester_id, wanted, for_summaries)
        for number, ((requester_id, for_summaries), wanted) in enumerate(demands.items())
    ]


def _cells_of(db: Session, part: Part) -> list[Cell]:
    """With no more work than the snapshot found pending."""
    left, cells = part.workload, []
    for cell in open_cells(db, [db.get_one(Task, demand.task_id) for demand in part.demands]).values():
        cells.append(replace(cell.limits, missing=min(cell.limits.missing, left[cell.limits.region])))
        left[cell.limits.region] -= cells[-1].missing
    return cells


def _people(campaign: Campaign, round_: Round) -> tuple[Select[*tuple[Any, ...]], ColumnElement[int]]:
    """With their position in line: the least recently recruited come first, as the solvers prefer them among equals."""
    earlier = aliased(Assignment)
    # Not a join, for which Postgres would build a hash table for each person.
    its_number = select(Round.number).where(Round.id == earlier.round_id).correlate(earlier).scalar_subquery()
    last_round = select(func.max(its_number)).select_from(earlier).where(earlier.participant_id == Participant.id)
    claimed, cap = Participant.time_threshold, campaign.max_units_per_person
    time = claimed if cap is None else case((claimed > cap, cap), else_=claimed)
    held = func.coalesce(Assignment.units_assigned, 0)
    time_left = case((time > held, time - held), else_=0)
    # The gate will hold this round's readings to the lowest threshold, so more would only be withheld.
    then, now = Assignment.privacy_threshold, Participant.privacy_threshold
    privacy = case((then < now, then), else_=now)
    recruited = Assignment.round_id.is_not(None)
    in_this_round = (Assignment.participant_id == Participant.id) & (Assignment.round_id == round_.id)
    people = (
        select(Participant.id, Participant.profile, time_left, privacy, Participant.community, recruited)
        .add_columns(Participant.away, Participant.summary_work)
        .outerjoin_from(Participant, Assignment, in_this_round)
        .where(Participant.campaign_id == campaign.id, may_get_work(campaign), Assignment.left_out.is_not(True))
    )
    return people, func.coalesce(last_round.scalar_subquery(), 0)
