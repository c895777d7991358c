"""What an algorithm returns."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from app.allocation.checker import is_safe
from app.allocation.problem import Problem
from app.allocation.profiles import Bundle

Assignments = dict[str, dict[str, int]]


@dataclass(frozen=True)
class Summary:
    recruited: int
    new_recruits: int
    dangerous: int
    shortfall: int
    padding: int
    lower_bound: int | None = None
    """No safe plan covers the same work with fewer new recruits."""
    seconds: float = 0.0


@dataclass(frozen=True)
class Phase:
    """Where things stood after one phase of an algorithm, and how many units it placed or moved."""

    name: str
    units_moved: int
    recruited: int
    dangerous: int


@dataclass(frozen=True)
class Solution:
    """A solver's own account. `allocate` turns it into a plan, with figures from the checker."""

    assignments: Assignments
    lower_bound: int | None = None
    phases: tuple[Phase, ...] = ()


@dataclass(frozen=True)
class Plan:
    algorithm: str
    assignments: Assignments
    summary: Summary
    phases: tuple[Phase, ...] = ()

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        phases = tuple(Phase(**phase) for phase in data.get("phases", ()))
        return cls(data["algorithm"], data["assignments"], Summary(**data["summary"]), phases)

    def to_dict(self) -> dict[str, Any]:
        return {
            "algorithm": self.algorithm,
            "assignments": self.assignments,
            "summary": asdict(self.summary),
            **({"phases": [asdict(phase) for phase in self.phases]} if self.phases else {}),
        }


def units_per_region(assignments: Mapping[str, Bundle]) -> Counter[str]:
    units: Counter[str] = Counter()
    for bundle in assignments.values():
        units.update(bundle)
    return units


def summarise(problem: Problem, assignments: Mapping[str, Bundle]) -> Summary:
    holders = [key for key, bundle in assignments.items() if any(bundle.values())]
    wanted, assigned = Counter(problem.workload), units_per_region(assignments)
    return Summary(
        recruited=len(holders),
        new_recruits=sum(not problem.by_id[key].recruited for key in holders),
        dangerous=sum(not _is_safe_for(problem, key, assignments[key]) for key in holders),
        shortfall=(wanted - assigned).total(),
        padding=(assigned - wanted).total(),
    )


def safe_part(problem: Problem, assignments: Assignments) -> Assignments:
    return {key: bundle for key, bundle in assignments.items() if _is_safe_for(problem, key, bundle)}


def without_dangerous(problem: Problem, plan: Plan) -> Plan:
    """The part of the plan that could be published."""
    safe = safe_part(problem, plan.assignments)
    return plan if len(safe) == len(plan.assignments) else with_only(problem, plan, safe)


def with_only(problem: Problem, plan: Plan, kept: Assignments) -> Plan:
    """Summed up afresh, and without the bound, which was for the work that the whole plan covered."""
    return replace(plan, assignments=kept, summary=replace(summarise(problem, kept), seconds=plan.summary.seconds))


def _is_safe_for(problem: Problem, key: str, bundle: Bundle) -> bool:
    person = problem.by_id[key]
    return is_safe(bundle, problem.community_of(person), person.privacy_threshold)
