"""One attempt at a round's release. It is written in steps, and nobody sees it until the round has closed.

Meanwhile people can leave, or lower their threshold. The last step takes out what they no longer agree to.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.assignments import gate, pending
from app.assignments.gate import Unreleased
from app.assignments.models import Holding
from app.campaigns.models import Campaign
from app.core.bulk import batches, update_rows
from app.core.steps import AllAtOnce, Steps
from app.participants.models import Participant
from app.releases import summaries, taking_back
from app.releases.lots import Lots
from app.releases.models import ReleasedReading
from app.releases.service import copy_out
from app.rounds import service as rounds
from app.rounds.models import Round
from app.tasks.models import Task


@dataclass(frozen=True)
class Release:
    wanted: dict[str, Counter[str]]
    """By task and region."""
    extra: Counter[str]
    """By task."""
    withheld: int
    carried_over: int
    """Of the readings that were tried, those from earlier rounds."""


class Staging:
    def __init__(self, steps: Steps, campaign: Campaign, round_: Round) -> None:
        """Writes it. Undone units must be pending again by now, so that padding and late readings can fill them."""
        self._round = round_
        with steps.reading() as db:
            passed, withheld, self._thresholds = gate.sort_out(db, round_)
        for readings in batches((reading for reading in withheld if reading.wanted), steps.rows):
            with steps.writing() as db:
                gate.let_go_of_unit_tasks(db, readings)
        passed = self._after_filling_what_is_pending(steps, passed)
        with steps.reading() as db:
            self._lots = Lots(db, passed)
            tasks = [db.get_one(Task, task_id) for task_id in {reading.task_id for reading in passed}]
            at_once = min([steps.rows, *(task.readings_at_once for task in tasks)])
        holding_ids = [reading.holding_id for reading in passed]
        random.shuffle(holding_ids)  # or each batch would be a few people's
        for batch in batches(holding_ids, at_once):
            with steps.writing() as db:
                copy_out(db, campaign, round_, batch, self._lots.marked)
        summaries.release(steps, round_)

        self._passed, self._withheld = _by_person(passed), _by_person(withheld)
        self._counts = Counter((reading.task_id, reading.region, reading.wanted) for reading in passed)
        self._carried_over = self._from_earlier_rounds(passed) + self._from_earlier_rounds(withheld)

    def finish(self, db: Session) -> Release:
        """In the transaction that closes the round."""
        self._follow_changes_of_mind(db)
        summaries.release(AllAtOnce(db), self._round)  # for those that someone has left
        summarised = summaries.count(db, self._round)
        wanted, extra = defaultdict[str, Counter[str]](Counter, summarised.used), Counter[str]()
        for (task_id, region, is_wanted), readings in (+self._counts).items():
            if is_wanted:
                wanted[task_id][region] += readings
            else:
                extra[task_id] += readings
        withheld = sum(map(len, self._withheld.values())) + summarised.still_waiting
        return Release(dict(wanted), extra, withheld, self._carried_over + summarised.carried_over)

    def _after_filling_what_is_pending(self, steps: Steps, passed: list[Unreleased]) -> list[Unreleased]:
        with steps.reading() as db:
            numbers = pending.pending_for(db, self._round, [each.holding_id for each in passed if not each.wanted])
        for batch in batches(numbers.items(), steps.rows):
            with steps.writing() as db:
                pending.fill(db, batch)
        return [each._replace(wanted=True) if each.holding_id in numbers else each for each in passed]

    def _follow_changes_of_mind(self, db: Session) -> None:
        members = select(Participant.id, Participant.privacy_threshold).filter_by(erased_at=None)
        now = dict(db.connection().execute(members.filter_by(campaign_id=self._round.campaign_id)).all())
        lost: list[Unreleased] = []
        for key in (self._passed.keys() | self._withheld.keys()) - now.keys():  # erasure has taken theirs back
            lost += self._passed[key]
            self._carried_over -= self._from_earlier_rounds(self._passed.pop(key) + self._withheld.pop(key, []))
        for key in [key for key in self._passed if now[key] < self._thresholds[key]]:
            lost += self._withhold_what_is_no_longer_safe(db, key)
        self._counts.subtract((reading.task_id, reading.region, reading.wanted) for reading in lost)
        filling, marks_changed = self._lots.take_out([reading.holding_id for reading in lost])
        marks = ((key, key in self._lots.marked) for key in marks_changed)
        update_rows(db, ReleasedReading, ("holding_id", "extra"), marks)
        for key, number in filling.items():
            holding = db.get_one(Holding, key)
            holding.unit_number, holding.live = number, True
            self._counts.update(
                {(holding.task_id, holding.region, False): -1, (holding.task_id, holding.region, True): 1}
            )

    def _withhold_what_is_no_longer_safe(self, db: Session, key: str) -> list[Unreleased]:
        person = db.get_one(Participant, key)
        community = rounds.latest_kept_profiles(db, person.campaign_id).of(person.community)
        safe = set(gate.passing(self._passed[key], community, person.privacy_threshold))
        unsafe = [reading for reading in self._passed[key] if reading not in safe]
        taking_back.of_holdings(db, [reading.holding_id for reading in unsafe])
        gate.let_go_of_unit_tasks(db, unsafe)
        self._withheld[key] += unsafe
        return unsafe

    def _from_earlier_rounds(self, readings: Iterable[Unreleased]) -> int:
        round_id = self._round.id
        return sum(reading.round_id != round_id for reading in readings)


def _by_person(readings: Iterable[Unreleased]) -> defaultdict[str, list[Unreleased]]:
    found = defaultdict(list)
    for reading in readings:
        found[reading.participant_id].append(reading)
    return found
