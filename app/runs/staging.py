"""One attempt to publish: dealing the units, writing them where nobody sees them, and the switch that shows them.

Only the switch needs everything to hold still. It looks again at the campaign's terms and at the people who changed.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal
from functools import partial

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.assignments import dealing, drafts, handing_out
from app.assignments.handing_out import Addition, Growth
from app.assignments.models import Draft
from app.audit import service as audit
from app.campaigns.models import Campaign
from app.campaigns.regions import regions_of
from app.core import clock
from app.core.bulk import batches_by_size
from app.core.locks import Lock, share
from app.core.steps import Steps
from app.rounds import service as rounds
from app.rounds import spending
from app.rounds.models import Round
from app.runs import restating, service
from app.runs.budgets import POOLED
from app.runs.models import Run, RunPerson, RunStatus
from app.runs.screening import Screening
from app.tasks import progress, turns
from app.tasks.models import Task


class Staging:
    def __init__(self, db: Session, run: Run) -> None:
        self._run_id, self._round_id = run.id, run.round_id
        self._screening = screening = Screening(db, run)
        self._additions = _deal(db, screening)
        self._committed = _by_requester(screening, self._additions, db.get_one(Round, run.round_id).currency)
        self._committed_before = handing_out.commitments_in(db, run.round_id)
        self._handed_out_before = handing_out.units_handed_out(db, run.round_id)
        self._requester_of = {key: task.requester_id for key, task in screening.wanting.items()}
        self._regions = regions_of(db, db.get_one(Campaign, run.campaign_id))
        # Counted beforehand, to keep the switch short.
        self._new_units, self._padding = self._tally(self._additions)
        self._units_of: Counter[str] = Counter()
        for addition in self._additions:
            self._units_of[addition.participant_id] += len(addition.units)

    def write(self, steps: Steps) -> None:
        batches = batches_by_size(self._additions, steps.rows, size=lambda addition: len(addition.units))
        steps.side_by_side(partial(self._write_batch, batch) for batch in batches)

    def is_outdated(self, db: Session) -> bool:
        return self._screening.terms_have_changed(db)

    def switch(self, db: Session, actor: audit.Actor) -> None:
        """Under the campaign's lock, when it is written and not outdated."""
        screening, run, round_ = self._screening, db.get_one(Run, self._run_id), db.get_one(Round, self._round_id)
        if unfit := screening.drop_those_who_no_longer_fit(db):
            self._take_out(db, unfit)
        restating.record(db, run, round_, screening)
        self._count(db, run, round_)
        growths = [
            Growth(key, screening.privacy_threshold(key), units, self._committed[key])
            for key, units in self._units_of.items()
        ]
        spending.commit(db, round_, (each.committed for each in growths))
        db.execute(delete(Draft).filter_by(run_id=run.id))
        service.end(db, actor, run, RunStatus.PUBLISHED)
        before = self._committed_before
        handing_out.start_assignments(db, round_.id, (each for each in growths if each.participant_id not in before))
        # Last, because these people's uploads wait from here to the commit.
        handing_out.top_up(db, round_.id, (each for each in growths if each.participant_id in before), before)

    def _write_batch(self, batch: list[Addition], db: Session) -> None:
        share(db, Lock.RUN, self._run_id)  # an erasure takes it alone
        if db.scalar(select(Run.ended_at).filter_by(id=self._run_id)):
            return
        in_batch = RunPerson.participant_id.between(batch[0].participant_id, batch[-1].participant_id)
        not_erased = set(db.scalars(select(RunPerson.participant_id).filter_by(run_id=self._run_id).where(in_batch)))
        kept = [each for each in batch if each.participant_id in not_erased]
        handing_out.write_holdings(db, self._round_id, self._run_id, kept, self._requester_of, self._regions)

    def _take_out(self, db: Session, people: Collection[str]) -> None:
        drafts.take_out(db, self._round_id, self._run_id, people)
        units, padding = self._tally(each for each in self._additions if each.participant_id in people)
        self._new_units, self._padding = self._new_units - units, self._padding - padding
        for key in people:
            del self._units_of[key]

    def _tally(self, additions: Iterable[Addition]) -> tuple[Counter[str], int]:
        """By task, the unit tasks that the round hands out for the first time. And the padding."""
        new, padding, before = defaultdict[str, int](int), 0, self._handed_out_before
        for addition in additions:
            for task_id, _, number, _, _, cell in addition.units:
                if number is None:
                    padding += cell is None
                elif number not in before.get(task_id, ()):
                    new[task_id] += 1
        return Counter(new), padding

    def _count(self, db: Session, run: Run, round_: Round) -> None:
        """In the round and in its tasks."""
        screening = self._screening
        demands = [demand for outcome in screening.outcomes for demand in outcome.part.demands]
        tasks = [db.get_one(Task, each.task_id) for each in demands if each.task_id in screening.wanting]
        if self._units_of:
            rounds.keep_times_coarse(round_, db.get_one(Campaign, run.campaign_id))
            if round_.published_at is None:
                round_.published_at, round_.community_profiles = clock.now(), run.community_profiles
                turns.note_first(db, round_, tasks[0])
        round_.padding += self._padding
        offered = {each.task_id: sum(each.pending.values()) for each in demands}
        assigned = self._new_units + Counter({key: len(numbers) for key, numbers in self._handed_out_before.items()})
        progress.note_publication(db, round_, tasks, offered, assigned)


def _deal(db: Session, screening: Screening) -> list[Addition]:
    """In the order of the people's ids, so that each batch touches few pages of the index that has them."""
    additions, added = [], defaultdict[str, int](int)
    for outcome in screening.outcomes:
        part, tasks = outcome.part, screening.tasks_of(outcome.part)
        if part.for_summaries:
            work = {key: screening.summary_work[part.number][key] for key in outcome.bundles}
            dealt = dealing.deal_cells(screening.cells[part.number], work)
        else:
            dealt = dealing.deal(db, tasks, outcome.bundles, screening.profiles.campaign_wide)
        for key, units in dealt.items():
            limits = (screening.community(key), screening.privacy_threshold(key))
            held, before = screening.held_before.get((key, part.number), {}), screening.units_assigned(key) + added[key]
            additions.append(Addition(key, *limits, held, before, units))
            added[key] += len(units)
    return sorted(additions, key=lambda addition: addition.participant_id)


def _by_requester(screening: Screening, additions: list[Addition], currency: str) -> dict[str, dict[str, Decimal]]:
    """What is committed for each person. A pooled part's share is split by the units that they were dealt."""
    committed = {key: dict(shares) for key, shares in screening.commitments.by_person.items()}
    pooled = [outcome.part for outcome in screening.outcomes if outcome.part.payer == POOLED]
    pool = {task.id: task.requester_id for part in pooled for task in screening.tasks_of(part)}
    for addition in additions if pool else ():
        dealt = Counter(pool[task_id] for task_id, *_ in addition.units if task_id in pool)
        if dealt:
            shares = committed[addition.participant_id]
            for requester_id, amount in spending.split(shares.pop(POOLED), dealt, currency).items():
                shares[requester_id] = shares.get(requester_id, 0) + amount
    return committed
