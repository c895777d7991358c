"""A snapshot as a series of problems: one for each part, with the time and budget that the earlier ones left."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from app.allocation import Participant, Plan, Problem, Profile, without_dangerous
from app.core.wire import Money, Out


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

    @property
    def workload(self) -> Counter[str]:
        return sum((Counter(demand.pending) for demand in self.demands), Counter())


@dataclass(frozen=True)
class Snapshot:
    people: Sequence[Participant]
    communities: dict[str, Profile]
    parts: Sequence[Part]
    max_recruits: int | None
    max_padding: int | None


@dataclass(frozen=True)
class SolvedPart:
    part: Part
    problem: Problem
    plan: Plan
    publishable: Plan


def solve_in_turn(snapshot: Snapshot, solve: Callable[[Part, Problem], Plan]) -> Iterator[SolvedPart]:
    people, recruits, padding = snapshot.people, snapshot.max_recruits, snapshot.max_padding
    for part in snapshot.parts:
        problem = Problem(dict(part.workload), people, snapshot.communities, recruits, padding)
        plan = solve(part, problem)
        publishable = without_dangerous(problem, plan)
        yield SolvedPart(part, problem, plan, publishable)

        taken = {key: sum(bundle.values()) for key, bundle in publishable.assignments.items()}
        people = [_after(person, taken[person.id]) if person.id in taken else person for person in people]
        recruits = left_of(recruits, publishable.summary.new_recruits)
        padding = left_of(padding, publishable.summary.padding)


def left_of(cap: int | None, used: int) -> int | None:
    return None if cap is None else max(cap - used, 0)


def _after(person: Participant, units: int) -> Participant:
    return replace(person, time_threshold=person.time_threshold - units, recruited=True)
