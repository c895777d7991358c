"""Solving a run's parts. Each plan is stored as it is found, so an attempt carries on where the last one stopped."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from app.allocation import ALGORITHMS, Plan, Problem, SolverError, allocate, cut_into_shards, merge_shards
from app.allocation.problem import active_regions
from app.core import jobs
from app.core.database import Database
from app.core.ids import new_id
from app.core.locks import Lock, lock
from app.runs import snapshots
from app.runs.models import Run, RunPart, RunStatus, Shard
from app.runs.parts import Part, Snapshot, SolvedPart, Turn, plan_rows, plan_summaries, solve_in_turn

SHARDED = "tapp-plus"
LARGEST_FOR_ONE_JOB = 2_000_000
"""In people times regions. Below this, storing and reading shards would take longer than solving them."""
SOLVING_SHARE = 0.9
"""Of a run's progress. The rest is its review."""


class NothingToSolve(Exception):
    """The run has ended, or is waiting for its shards."""


class Outdated(Exception):
    """Someone erased themselves since the snapshot was read, or another attempt got further."""


class Solver:
    def __init__(self, database: Database, run: Run, snapshot: Snapshot, plans: dict[int, Plan]) -> None:
        self._database, self._run, self._snapshot, self._plans = database, run, snapshot, plans
        self._time_limit = database.settings.solve_seconds
        self._reported_at = time.monotonic()

    def solve(self) -> list[SolvedPart]:
        return list(solve_in_turn(self._snapshot, self._plan_for))

    def _plan_for(self, turn: Turn) -> Plan:
        if turn.part.number in self._plans:
            return self._plans[turn.part.number]
        plan = plan_summaries(turn) if turn.part.for_summaries else self._plan_rows(turn)
        rows = snapshots.bundle_rows(self._run.id, turn.part, turn.problem, plan)
        with self._writing(turn.part) as db:
            snapshots.store_plan(db, db.get_one(RunPart, (self._run.id, turn.part.number)), plan, rows)
            db.execute(delete(Shard).filter_by(run_id=self._run.id))
        return plan

    def _plan_rows(self, turn: Turn) -> Plan:
        part = turn.part
        if self._run.algorithm not in ALGORITHMS:
            raise SolverError(f"{self._run.algorithm} is not installed where runs are solved")
        whole = partial(
            allocate,
            algorithm=self._run.algorithm,
            seed=self._run.seed,
            time_limit=self._time_limit,
            progress=lambda share: self._report(part, share),
            blind=True,
        )

        def in_shards_if_large(most_people: Problem) -> Plan:
            return self._from_shards(part, most_people) or whole(most_people)

        return plan_rows(turn, in_shards_if_large, whole, self._run.seed)

    def _from_shards(self, part: Part, problem: Problem) -> Plan | None:
        """None for a part that is solved whole."""
        with self._writing(part) as db:
            plans = db.scalars(select(Shard.plan).filter_by(run_id=self._run.id).order_by(Shard.number)).all()
        if None in plans:
            raise NothingToSolve
        if plans:
            solved = [Plan.from_dict(plan) for plan in plans if plan]
            return merge_shards(problem, solved, seed=self._run.seed, time_limit=self._time_limit)
        if self._run.algorithm != SHARDED or _size_of(problem) <= LARGEST_FOR_ONE_JOB:
            return None
        if len(pieces := cut_into_shards(problem, seed=self._run.seed)) == 1:
            return None
        problems = list(map(_without_weights, pieces))
        with self._writing(part) as db:
            if not db.scalar(select(Shard.id).filter_by(run_id=self._run.id).limit(1)):
                for number, piece in enumerate(problems):
                    shard = Shard(id=new_id("shd"), run_id=self._run.id, number=number, problem=piece)
                    db.add(shard)
                    jobs.enqueue(db, "solve_shard", shard.id, self._run.campaign_id)
        raise NothingToSolve

    @contextmanager
    def _writing(self, part: Part) -> Iterator[Session]:
        with self._database.session() as db:
            lock(db, Lock.RUN, self._run.id, in_campaign=self._run.campaign_id)
            if db.get_one(Run, self._run.id).status != RunStatus.RUNNING:
                raise NothingToSolve
            is_solved = db.get_one(RunPart, (self._run.id, part.number)).plan is not None
            if is_solved or snapshots.headcount(db, self._run.id) != len(self._snapshot.people):
                raise Outdated
            yield db

    def _report(self, part: Part, share: float) -> None:
        if time.monotonic() - self._reported_at < 0.5:
            return
        with self._database.session() as db:
            if not _set_progress(db, self._run.id, (part.number + share) / len(self._snapshot.parts)):
                raise NothingToSolve
        self._reported_at = time.monotonic()


def _size_of(problem: Problem) -> int:
    return len(problem.participants) * len(set(problem.workload).union(*problem.community_profiles.values()))


def _without_weights(problem: Problem) -> dict[str, Any]:
    """As a file has it. The algorithm reads only where people are active, and their weights would double its size."""
    people = [
        person.to_dict() | {"profile": dict.fromkeys(active_regions(person.profile), 1)}
        for person in problem.participants
    ]
    return replace(problem, participants=()).to_dict() | {"participants": people}


def solve_shard(database: Database, shard_id: str) -> Plan | None:
    """None if the shard is no longer needed."""
    with database.session(write=False) as db:
        found = db.execute(select(Shard.problem, Run.seed).join(Run).where(Shard.id == shard_id)).first()
    if found is None:
        return None
    return allocate(
        Problem.from_dict(found.problem), SHARDED, seed=found.seed, time_limit=database.settings.solve_seconds
    )


def store_shard_plan(db: Session, shard_id: str, plan: Plan) -> None:
    """The last shard hands the run back to an `allocate` job."""
    if (run := db.scalar(select(Run).join(Shard).where(Shard.id == shard_id))) is None:
        return
    lock(db, Lock.RUN, run.id, in_campaign=run.campaign_id)
    if not db.scalar(update(Shard).filter_by(id=shard_id).values(plan=plan.to_dict()).returning(Shard.id)):
        return
    shards, shards_solved = db.execute(select(func.count(), func.count(Shard.plan)).where(Shard.run_id == run.id)).one()
    parts, solved = db.execute(select(func.count(), func.count(RunPart.plan)).where(RunPart.run_id == run.id)).one()
    _set_progress(db, run.id, (solved + shards_solved / (shards + 1)) / parts)
    if shards_solved == shards:
        jobs.enqueue(db, "allocate", run.id, run.campaign_id)


def _set_progress(db: Session, run_id: str, share: float) -> bool:
    running = (
        update(Run).filter_by(id=run_id, status=RunStatus.RUNNING).values(progress=round(SOLVING_SHARE * share, 3))
    )
    return db.scalar(running.returning(Run.id)) is not None
