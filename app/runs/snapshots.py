"""Taking, reading and deleting what a run is solved on."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import datetime
from math import isfinite

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from app.allocation import Participant as Person
from app.allocation import Plan, Problem
from app.allocation.checker import disclosure, is_safe
from app.assignments import service as assignments
from app.assignments.gate import part_of
from app.assignments.models import Assignment
from app.assignments.pending import pending_workloads
from app.campaigns.communities import CommunityProfiles, Crowd, crowd_of
from app.campaigns.models import Campaign
from app.core.bulk import insert_rows
from app.participants.models import Participant
from app.rounds import service as rounds
from app.rounds.models import Round
from app.runs.models import Run, RunBundle, RunPart, RunPerson
from app.runs.parts import Demand, Part, Snapshot, left_of
from app.tasks import service as tasks

_PERSON = ("participant_id", "profile", "time_threshold", "privacy_threshold", "community", "recruited")


def take(db: Session, campaign: Campaign, run: Run) -> None:
    """The caller holds the campaign's lock."""
    round_, crowd = db.get_one(Round, run.round_id), crowd_of(db, campaign)
    held = assignments.in_round(db, round_.id)
    run.community_profiles = asdict(rounds.profiles_in_force(db, round_, crowd.profiles))
    run.max_recruits = left_of(campaign.max_recruits, assignments.recruits(held))
    run.max_padding = left_of(campaign.max_padding, round_.padding)
    for number, (requester_id, demands) in enumerate(_demands(db, round_).items()):
        stored = [demand.model_dump(mode="json") for demand in demands]
        db.add(RunPart(run_id=run.id, number=number, requester_id=requester_id or None, demands=stored))
    rows = [(run.id, position, *person) for position, person in enumerate(_people(db, campaign, crowd, held))]
    insert_rows(db, RunPerson, ("run_id", "position", *_PERSON), rows)


def load(db: Session, run: Run) -> Snapshot:
    query = select(*(getattr(RunPerson, name) for name in _PERSON)).filter_by(run_id=run.id)
    people = [Person(*row) for row in db.connection().execute(query.order_by(RunPerson.position))]
    profiles = profiles_of(run)
    communities = {name: profiles.of(name) for name in sorted({person.community for person in people})}
    return Snapshot(people, dict(communities), parts_of(db, run), run.max_recruits, run.max_padding)


def profiles_of(run: Run) -> CommunityProfiles:
    assert run.community_profiles is not None
    return CommunityProfiles(**run.community_profiles)


def parts_of(db: Session, run: Run) -> list[Part]:
    stored = db.scalars(select(RunPart).filter_by(run_id=run.id).order_by(RunPart.number))
    return [Part(part.number, part.requester_id, [Demand(**each) for each in part.demands]) for part in stored]


def headcount(db: Session, run_id: str) -> int:
    return db.scalars(select(func.count()).select_from(RunPerson).filter_by(run_id=run_id)).one()


def store_plan(db: Session, part: RunPart, problem: Problem, plan: Plan) -> None:
    rows = []
    for key, bundle in plan.assignments.items():
        person = problem.by_id[key]
        community = problem.community_of(person)
        nats = disclosure(bundle, community)
        dropped = None if is_safe(bundle, community, person.privacy_threshold) else "dangerous"
        rows.append((part.run_id, key, part.number, bundle, nats if isfinite(nats) else None, dropped))
    insert_rows(db, RunBundle, ("run_id", "participant_id", "part", "bundle", "disclosure", "dropped"), rows)
    part.plan = replace(plan, assignments={}).to_dict()


def plans_of(db: Session, run_id: str) -> dict[int, Plan]:
    """By part, for those that are solved."""
    parts = db.execute(select(RunPart.number, RunPart.plan).where(RunPart.run_id == run_id, RunPart.plan.is_not(None)))
    plans = {number: Plan.from_dict(plan) for number, plan in parts if plan}
    bundles = select(RunBundle.part, RunBundle.participant_id, RunBundle.bundle).filter_by(run_id=run_id)
    for number, key, bundle in db.execute(bundles.where(RunBundle.part.in_(plans))):
        plans[number].assignments[key] = bundle
    return plans


def delete_one_ended_before(db: Session, cutoff: datetime) -> None:
    """The people and their bundles go; the summary and review stay."""
    if run_id := db.scalar(select(Run.id).where(Run.ended_at <= cutoff, ~Run.snapshot_deleted).limit(1)):
        db.execute(update(Run).filter_by(id=run_id).values(snapshot_deleted=True, community_profiles=None))
        db.execute(delete(RunPerson).filter_by(run_id=run_id))


def _demands(db: Session, round_: Round) -> dict[str, list[Demand]]:
    wanting = tasks.wanting_work(db, round_.campaign_id)
    pending = pending_workloads(db, wanting)
    demands = defaultdict(list)
    for task in wanting:
        if task.id in pending:
            demand = Demand(task_id=task.id, pending=pending[task.id], size=task.size, reward=task.reward)
            demands[part_of(task.requester_id, round_.privacy_scope)].append(demand)
    return demands


def _people(db: Session, campaign: Campaign, crowd: Crowd, held: dict[str, Assignment]) -> Iterator[tuple[object, ...]]:
    """The least recently recruited first, since the solvers prefer the earlier among equals."""
    recruitments = select(Assignment.participant_id, func.max(Round.number)).join(Round)
    recruitments = recruitments.where(Round.campaign_id == campaign.id).group_by(Assignment.participant_id)
    last_round = dict(db.execute(recruitments).all())
    limits = (Participant.profile, Participant.time_threshold, Participant.privacy_threshold, Participant.community)
    available = select(Participant.id, *limits).filter_by(campaign_id=campaign.id, paused=False, erased_at=None)
    rows = sorted(db.connection().execute(available), key=lambda row: (last_round.get(row[0], 0), row[0]))
    for key, whole_profile, time, privacy, community in rows:
        if not (profile := crowd.workable(whole_profile)):
            continue
        if (assignment := held.get(key)) is None:
            yield key, profile, time, privacy, community, False
        elif not assignment.left_out:
            # The gate will hold this round's readings to the lowest threshold, so more would only be withheld.
            lowest = min(privacy, assignment.privacy_threshold)
            yield key, profile, time - assignment.units_assigned, lowest, community, True
