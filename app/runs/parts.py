"""A snapshot as a series of problems: one for each part, with the time and money that the earlier ones left."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

from app.allocation import (
    Bundle,
    Participant,
    Plan,
    Problem,
    Profile,
    summarise,
    with_only,
    without_dangerous,
)
from app.allocation.people import People
from app.allocation.plan import units_per_region
from app.allocation.summaries import TIME_KEPT_BACK, Budget, Cell, Work, allocate_summaries
from app.allocation.withheld import favour_takers
from app.assignments.pay import Rates
from app.core.wire import Money, Out
from app.rounds.spending import MoneyLeft
from app.runs.budgets import POOLED, Commitments, cut_for_money, within_budget

Solve = Callable[[Problem], Plan]

_PERCENTS_OF_THE_MONEY = (100, 95, 90, 80, 65, 50, 25, 0)


class Demand(Out):
    """What one task wants of a run."""

    task_id: str
    pending: dict[str, int]
    size: int
    reward: Money


@dataclass(frozen=True)
class Part:
    number: int
    requester_id: str | None
    demands: Sequence[Demand]
    """Where work runs short, the earlier ones are served."""
    for_summaries: bool = False

    @property
    def workload(self) -> Counter[str]:
        return sum((Counter(demand.pending) for demand in self.demands), Counter())

    @property
    def payer(self) -> str:
        return self.requester_id or POOLED


@dataclass(frozen=True)
class Snapshot:
    people: People
    communities: dict[str, Profile]
    parts: Sequence[Part]
    max_recruits: int | None
    max_padding: int | None
    rates: Rates
    away: Collection[str]
    """Those who get only the work that nobody else can do, in their order."""
    do_summary_work: Collection[str]
    withheld: Mapping[str, Mapping[str, Bundle]]
    """By part and person."""
    # These two are read when the run is solved, and not stored with it.
    money_left: MoneyLeft = field(default_factory=lambda: MoneyLeft(None, {}))
    cells: Mapping[int, Sequence[Cell]] = field(default_factory=dict)
    """By part."""

    @cached_property
    def recruited(self) -> set[str]:
        return set(compress(self.people.ids, self.people.recruited.tolist()))


@dataclass(frozen=True)
class SummaryPlan(Plan):
    cells: Work = field(default_factory=dict)
    """The same work as `assignments`, by cell."""


@dataclass(frozen=True)
class Turn:
    """A part, with what the earlier ones have left for it."""

    snapshot: Snapshot
    part: Part
    problem: Problem
    commitments: Commitments


@dataclass(frozen=True)
class SolvedPart:
    part: Part
    problem: Problem
    plan: Plan
    publishable: Plan


def solve_in_turn(snapshot: Snapshot, solve: Callable[[Turn], Plan]) -> Iterator[SolvedPart]:
    people, recruits, padding = snapshot.people, snapshot.max_recruits, snapshot.max_padding
    commitments = Commitments(snapshot.rates, snapshot.money_left, snapshot.recruited)
    has_a_budget = snapshot.money_left.campaign is not None or snapshot.money_left.requesters
    for part in snapshot.parts:
        available = _for_summary_work(snapshot, people) if part.for_summaries else people
        problem = Problem(dict(part.workload), available, snapshot.communities, recruits, padding)
        plan = solve(Turn(snapshot, part, problem, commitments))
        problem = _without(problem, {key for key in snapshot.away if key not in plan.assignments})
        publishable = without_dangerous(problem, plan) if plan.summary.dangerous else plan
        yield SolvedPart(part, problem, plan, publishable)
        if part is snapshot.parts[-1]:
            return

        taken = {key: sum(bundle.values()) for key, bundle in publishable.assignments.items()}
        if has_a_budget:
            for key, units in taken.items():
                commitments.add(key, part.payer, units)
        people = people.after(taken)
        recruits = left_of(recruits, publishable.summary.new_recruits)
        padding = left_of(padding, publishable.summary.padding)


def solve_with(snapshot: Snapshot, solve: Solve, seed: int) -> list[SolvedPart]:
    """All in this process, storing nothing."""

    def plan_for(turn: Turn) -> Plan:
        return plan_summaries(turn) if turn.part.for_summaries else plan_rows(turn, solve, solve, seed)

    return list(solve_in_turn(snapshot, plan_for))


def plan_rows(turn: Turn, solve: Solve, solve_the_rest: Solve, seed: int) -> Plan:
    """An algorithm's plan, in which people who are away come last, withheld readings get help, and budgets hold."""
    snapshot, problem = turn.snapshot, turn.problem
    present, withheld = _without(problem, snapshot.away), snapshot.withheld
    plan = favour_takers(present, solve(present), withheld.get(turn.part.payer) or withheld.get(POOLED, {}), seed)
    if plan.summary.shortfall and (away := [problem.by_id[key] for key in snapshot.away if key in problem.by_id]):
        rest = replace(
            problem,
            workload=dict(Counter(problem.workload) - units_per_region(plan.assignments)),
            participants=away,
            max_recruits=left_of(problem.max_recruits, plan.summary.new_recruits),
            max_padding=left_of(problem.max_padding, plan.summary.padding),
        )
        if more := solve_the_rest(rest).assignments:
            plan = with_only(problem, plan, plan.assignments | more)
    return within_budget(problem, plan, turn.part.payer, turn.commitments)


def plan_summaries(turn: Turn) -> Plan:
    snapshot, part, problem, rates = turn.snapshot, turn.part, turn.problem, turn.snapshot.rates
    cells, people = snapshot.cells[part.number], problem.participants
    if any(not later.for_summaries for later in snapshot.parts[part.number :]):
        # Who has time left for rows must not depend on where anyone spends most of theirs.
        people = [replace(person, profile=dict.fromkeys(person.profile, 1)) for person in people]

    def allocate(budget: Budget | None) -> Work:
        return allocate_summaries(
            cells,
            people,
            max_recruits=problem.max_recruits,
            budget=budget,
            last_resort=snapshot.away,
            kept_back=TIME_KEPT_BACK,
        )

    work = whole = allocate(None)
    money = turn.commitments.left_for(part.payer)
    # The allocator takes someone whom an earlier part recruited to be free, but this part shares their fee.
    for percent in _PERCENTS_OF_THE_MONEY:
        if money is None or _can_be_paid(work, turn):
            break
        work = allocate(Budget(money * percent / 100, rates.cost_per_recruit, rates.pay_per_unit)) if percent else {}

    by_id = {cell.id: cell for cell in cells}
    bundles = {key: by_region(by_cell, by_id) for key, by_cell in work.items()}
    plan = SummaryPlan("summaries", bundles, summarise(problem, bundles), cells=work)
    return cut_for_money(plan, _units_in(whole) - _units_in(work))


def by_region(by_cell: Mapping[str, int], cells: Mapping[str, Cell]) -> dict[str, int]:
    bundle: Counter[str] = Counter()
    for key, units in by_cell.items():
        bundle[cells[key].region] += units
    return dict(bundle)


def left_of(cap: int | None, used: int) -> int | None:
    return None if cap is None else max(cap - used, 0)


def _can_be_paid(work: Work, turn: Turn) -> bool:
    trial = turn.commitments.copy()
    return all(trial.add(key, turn.part.payer, sum(by_cell.values())) for key, by_cell in work.items())


def _units_in(work: Work) -> int:
    return sum(sum(by_cell.values()) for by_cell in work.values())


def _for_summary_work(snapshot: Snapshot, people: Sequence[Participant]) -> list[Participant]:
    """It discloses nothing, so no threshold limits it."""
    return [replace(each, privacy_threshold=math.inf) for each in people if each.id in snapshot.do_summary_work]


def _without(problem: Problem, people: Collection[str]) -> Problem:
    if not people:
        return problem
    return replace(problem, participants=problem.people.without(people))
