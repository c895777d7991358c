"""Which of a reviewed run's bundles still fit their holders' settings, their tasks and the campaign's limits.

It writes nothing and needs no lock. Publishing does it, and a review does it to show what publishing would.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.allocation import Bundle, Profile
from app.allocation.checker import broken_summary_limits
from app.allocation.plan import units_per_region
from app.allocation.summaries import Work
from app.assignments import service as assignments
from app.assignments.cells import open_cells
from app.assignments.gate import part_of
from app.assignments.models import Holding
from app.assignments.pending import pending_workloads
from app.campaigns.communities import crowd_of
from app.campaigns.models import Campaign
from app.rounds.models import Round
from app.runs import snapshots
from app.runs.budgets import Commitments
from app.runs.conditions import Holder, Terms, holders_of
from app.runs.figures import Outcome
from app.runs.models import DropReason, Run, RunBundle
from app.runs.parts import Part, by_region, left_of
from app.tasks import service as tasks
from app.tasks.models import Task

Held = Mapping[str, Bundle]
"""One person's units in the round, by part."""


class Screening:
    def __init__(self, db: Session, run: Run) -> None:
        campaign, round_ = db.get_one(Campaign, run.campaign_id), db.get_one(Round, run.round_id)
        self._run_id, self._parts = run.id, snapshots.parts_of(db, run)
        self.profiles = snapshots.profiles_of(run)
        self.wanting = {task.id: task for task in tasks.wanting_work(db, campaign.id)}
        # These come before all that follows from them, so that whatever changes meanwhile shows as a change in them.
        self._terms = Terms.of(db, campaign, round_, self._parts, self.wanting)
        self._people, self._crowd = holders_of(db, campaign, run), crowd_of(db, campaign)

        self.already_recruited = {key for key, person in self._people.items() if person.units_assigned}
        self.commitments = Commitments(self._terms.rates, self._terms.money_left, self.already_recruited)
        self.outcomes: list[Outcome] = []
        """For each part, the bundles that fit."""
        self.dropped: dict[tuple[str, int], DropReason] = {}
        """By holder and part, as is `held_before`."""
        self.held_before: dict[tuple[str, int], Bundle] = {}
        self.cells = {part.number: open_cells(db, self.tasks_of(part)) for part in self._parts if part.for_summaries}
        self.summary_work: dict[int, Work] = defaultdict(dict)

        in_the_plan = Holding.participant_id.in_(select(RunBundle.participant_id).filter_by(run_id=run.id))
        self._held_at_first: Mapping[str, Held] = (
            assignments.held_bundles(db, round_, in_the_plan) if self.already_recruited else {}
        )
        self._held = dict(self._held_at_first)
        self._pending = pending_workloads(db, [task for task in self.wanting.values() if not task.for_summaries])
        self._recruited = set(self.already_recruited)
        self._recruits_left, self._padding_left = snapshots.caps_left(db, campaign, round_)

        planned: dict[int, dict[str, Bundle]] = defaultdict(dict)
        bundles = select(RunBundle.part, RunBundle.participant_id, RunBundle.bundle, RunBundle.cells)
        for number, key, bundle, cells in db.connection().execute(bundles.filter_by(run_id=run.id, dropped=None)).all():
            if key in self._people:  # someone can leave between the two queries
                planned[number][key] = cells or bundle
        for part in self._parts:
            left = self._cells_left if part.for_summaries else self._units_left
            self.outcomes.append(Outcome(part, self._screen(part, left(part, planned[part.number]))))

    def tasks_of(self, part: Part) -> list[Task]:
        """Those that still want work, in the order in which they are served."""
        return [self.wanting[demand.task_id] for demand in part.demands if demand.task_id in self.wanting]

    def community(self, key: str) -> Profile:
        return self.profiles.of(self._people[key].community)

    def privacy_threshold(self, key: str) -> float:
        return self._people[key].strictest_threshold

    def units_assigned(self, key: str) -> int:
        return self._people[key].units_assigned or 0

    def terms_have_changed(self, db: Session) -> bool:
        run = db.get_one(Run, self._run_id)
        campaign, round_ = db.get_one(Campaign, run.campaign_id), db.get_one(Round, run.round_id)
        wanting = {task.id: task for task in tasks.wanting_work(db, campaign.id)}
        return Terms.of(db, campaign, round_, self._parts, wanting) != self._terms

    def drop_those_who_no_longer_fit(self, db: Session) -> set[str]:
        """Checks again whoever has changed, or has work where too few people are left. Returns those who lose it."""
        run = db.get_one(Run, self._run_id)
        campaign = db.get_one(Campaign, run.campaign_id)
        people, crowd = holders_of(db, campaign, run), crowd_of(db, campaign)
        suspects = {key for key, person in self._people.items() if people.get(key) != person}
        if newly_thin := crowd.too_thin - self._crowd.too_thin:
            bundles = (entry for outcome in self.outcomes for entry in outcome.bundles.items())
            suspects.update(key for key, bundle in bundles if not newly_thin.isdisjoint(bundle))
        self._people, self._crowd = people, crowd
        unfit = {key for key in suspects if key not in people or not self._all_still_fit(key)}
        for index, outcome in enumerate(self.outcomes):
            if lost := unfit & outcome.bundles.keys():
                self.dropped |= {(key, outcome.part.number): DropReason.PARTICIPANT_CHANGED for key in lost}
                kept = {key: bundle for key, bundle in outcome.bundles.items() if key not in lost}
                self.outcomes[index] = replace(outcome, bundles=kept)
        return unfit

    def _all_still_fit(self, key: str) -> bool:
        held = self._held_at_first.get(key, {})
        for outcome in self.outcomes:
            if bundle := outcome.bundles.get(key):
                name = self._name_of(outcome.part)
                if not self._keeps_limits(self._people[key], name, bundle, held):
                    return False
                held = _with(held, name, bundle)
        return True

    def _units_left(self, part: Part, planned: Mapping[str, Bundle]) -> "_WorkLeft":
        wanted = [self._pending.get(task.id, {}) for task in self.tasks_of(part)]
        return _WorkLeft(planned, wanted, units_per_region(planned) - part.workload, len(wanted) < len(part.demands))

    def _cells_left(self, part: Part, planned: Mapping[str, Bundle]) -> "_WorkLeft":
        """Summary work needs no balance, so a holder keeps their other cells when some have ended or filled up."""
        limits = {key: cell.limits for key, cell in self.cells[part.number].items()}
        work, room = self.summary_work[part.number], {key: cell.missing for key, cell in limits.items()}
        for key, by_cell in planned.items():
            work[key] = {cell: units for cell, units in by_cell.items() if units <= room.get(cell, 0)}
            room.update({cell: room[cell] - units for cell, units in work[key].items()})
        broken = broken_summary_limits(
            work,
            cells=limits,
            profiles={key: self._crowd.workable(self._people[key].profile) for key in work},
            time_left={key: self._people[key].time_threshold for key in work},
        )
        bundles: dict[str, Bundle] = {}
        for key, by_cell in work.items():
            if key in broken or not by_cell:
                self.dropped[key, part.number] = DropReason.PARTICIPANT_CHANGED if by_cell else DropReason.WORK_ENDED
            else:
                bundles[key] = by_region(by_cell, limits)
        return _WorkLeft(bundles, [units_per_region(bundles)], Counter(), lost_a_task=False)

    def _name_of(self, part: Part) -> str:
        return assignments.SUMMARIES if part.for_summaries else part_of(part.payer, self._terms.privacy_scope)

    def _screen(self, part: Part, work: "_WorkLeft") -> dict[str, Bundle]:
        name, payer, kept = self._name_of(part), part.payer, {}
        for key, bundle in work.bundles.items():
            units, held = sum(bundle.values()), self._held.get(key, {})
            if not self._keeps_limits(self._people[key], name, bundle, held):
                self.dropped[key, part.number] = DropReason.PARTICIPANT_CHANGED
            elif (padding := work.padding_in(bundle)) is None:
                self.dropped[key, part.number] = DropReason.WORK_ENDED
            elif self._is_within_caps(key, units, padding, held) and self.commitments.add(key, payer, units):
                if name in held:
                    self.held_before[key, part.number] = held[name]
                kept[key], self._held[key] = bundle, _with(held, name, bundle)
                self._admit(key, padding)
                work.take(bundle)
            else:
                self.dropped[key, part.number] = DropReason.BUDGET
        return kept

    def _keeps_limits(self, person: Holder, part: str, bundle: Bundle, held: Held) -> bool:
        """On its own, and together with all that the person holds."""
        if not person.may_get_work or person.left_out or (part == assignments.SUMMARIES and not person.summary_work):
            return False
        profile = person.profile
        limits = (self.profiles.of(person.community), person.time_threshold, person.strictest_threshold)
        if not assignments.fits({part: bundle}, self._crowd.workable(profile), *limits):
            return False
        return not held or assignments.fits(_with(held, part, bundle), profile, *limits)

    def _is_within_caps(self, key: str, units: int, padding: int, held: Held) -> bool:
        most = self._terms.max_units_per_person
        if most is not None and units + sum(sum(bundle.values()) for bundle in held.values()) > most:
            return False
        has_a_place = key in self._recruited or self._recruits_left != 0
        return has_a_place and (self._padding_left is None or padding <= self._padding_left)

    def _admit(self, key: str, padding: int) -> None:
        self._recruits_left = left_of(self._recruits_left, key not in self._recruited)
        self._padding_left = left_of(self._padding_left, padding)
        self._recruited.add(key)


class _WorkLeft:
    """A part's pending units and planned padding, by region, as its bundles take them."""

    def __init__(
        self, bundles: Mapping[str, Bundle], wanted: Sequence[Bundle], padding: Counter[str], lost_a_task: bool
    ) -> None:
        self.bundles = bundles
        self._wanted = defaultdict(int, sum(map(Counter, wanted), Counter[str]()))
        self._padding, self._lost_a_task = padding, lost_a_task

    def padding_in(self, bundle: Bundle) -> int | None:
        """None if a task that the bundle was planned for has ended: its work is not turned into padding."""
        padding = 0
        for region, units in bundle.items():
            if (unwanted := units - self._wanted[region]) > 0:
                if unwanted > self._padding[region]:
                    return None
                padding += unwanted
        return None if self._lost_a_task and padding == sum(bundle.values()) else padding

    def take(self, bundle: Bundle) -> None:
        wanted = self._wanted
        for region, units in bundle.items():
            if (left := wanted[region] - units) < 0:
                self._padding[region] += left
                left = 0
            wanted[region] = left


def _with(held: Held, part: str, bundle: Bundle) -> Held:
    return {**held, part: Counter(held[part]) + Counter(bundle) if part in held else bundle}
