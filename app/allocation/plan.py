"""What an algorithm returns, and how it measures up to its problem."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any, Literal, Self

from app.allocation.checker import broken_limits, disclosure, is_safe
from app.allocation.formats import PlanError, shown
from app.allocation.problem import Bundle, Problem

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


@dataclass(frozen=True)
class Fault:
    limit: Literal["participant", "units", "time", "regions", "privacy", "max_recruits", "max_padding", "summary"]
    message: str
    participant: str | None = None

    def __str__(self) -> str:
        return self.message if self.participant is None else f"{self.participant!r} {self.message}"


def units_per_region(assignments: Mapping[str, Bundle]) -> Counter[str]:
    units: dict[str, int] = defaultdict(int)  # several times quicker to add to than a Counter
    for bundle in assignments.values():
        for region, more in bundle.items():
            units[region] += more
    return Counter(units)


def summarise(problem: Problem, assignments: Mapping[str, Bundle]) -> Summary:
    """Dangerous bundles are counted. A bundle with any other fault raises a `PlanError` that names its holder."""
    summary, faults = assess(problem, tidied(assignments))
    refuse(faults)
    return summary


def refuse(faults: list[Fault]) -> None:
    """A dangerous bundle is no reason to: the paper's algorithms make them, and publishing drops them."""
    if faults := [fault for fault in faults if fault.limit != "privacy"]:
        raise PlanError(f"{faults[0]}{f' (and {len(faults) - 1:,} more)' if faults[1:] else ''}")


def tidied(assignments: object) -> Assignments:
    """Without zeros and empty bundles, and with numbers such as numpy's or 2.0 as `int`. The rest is for `assess`."""
    if not isinstance(assignments, Mapping):
        raise PlanError(f"expected bundles by participant's id, found {shown(assignments)}")
    tidy = {}
    for key, bundle in assignments.items():
        if type(bundle) is dict and set(map(type, bundle.values())) == {int} and all(bundle.values()):
            tidy[key] = dict(bundle)
            continue
        if isinstance(bundle, Mapping):
            units = ((region, _int_if_whole(amount)) for region, amount in bundle.items())
            bundle = {region: amount for region, amount in units if type(amount) is not int or amount}
            if not bundle:
                continue
        tidy[key] = bundle
    return tidy


def _int_if_whole(amount: Any) -> Any:
    if type(amount) in (int, bool) or not isinstance(amount, Real):
        return amount
    return int(whole) if (whole := float(amount)).is_integer() else amount


def assess(problem: Problem, assignments: Mapping[str, Any]) -> tuple[Summary, list[Fault]]:
    """The figures, and every fault of every bundle. A stranger's bundle, or an unreadable one, counts for nothing."""
    faults, counted = [], {}
    for key, bundle in assignments.items():
        if key not in problem.by_id:
            faults.append(Fault("participant", "is not in the problem", key))
        elif unreadable := _unreadable(bundle):
            faults.append(Fault("units", unreadable, key))
        elif any(bundle.values()):
            faults += _broken_limits(problem, key, bundle)
            counted[key] = bundle
    wanted, assigned = Counter(problem.workload), units_per_region(counted)
    summary = Summary(
        recruited=len(counted),
        new_recruits=sum(not problem.by_id[key].recruited for key in counted),
        dangerous=sum(fault.limit == "privacy" for fault in faults),
        shortfall=(wanted - assigned).total(),
        padding=(assigned - wanted).total(),
    )
    return summary, faults


def broken_caps(problem: Problem, summary: Summary) -> list[Fault]:
    faults = []
    if (most := problem.max_recruits) is not None and summary.new_recruits > most:
        faults.append(Fault("max_recruits", f"{summary.new_recruits:,} new recruits are over max_recruits of {most:,}"))
    if (most := problem.max_padding) is not None and summary.padding > most:
        faults.append(Fault("max_padding", f"{summary.padding:,} units of padding are over max_padding of {most:,}"))
    return faults


def _unreadable(bundle: object) -> str | None:
    if not isinstance(bundle, Mapping):
        return f"has {shown(bundle)} in place of units by region"
    for region, units in bundle.items():
        if type(units) is not int or not 0 <= units < 2**63:
            return f"has {shown(units)} in {region!r}, which is not a count of units written like 0, 1 or 2"
    return None


def _broken_limits(problem: Problem, key: str, bundle: Bundle) -> Iterator[Fault]:
    person = problem.by_id[key]
    community, time, threshold = problem.community_of(person), person.time_threshold, person.privacy_threshold
    broken = broken_limits(
        bundle, profile=person.profile, community=community, time_threshold=time, privacy_threshold=threshold
    )
    if "time" in broken:
        yield Fault("time", f"has {sum(bundle.values()):,} units, over their time threshold of {time:,}", key)
    if "regions" in broken:
        regions = (repr(region) for region, units in bundle.items() if units and not person.profile.get(region))
        yield Fault("regions", f"is sent to {', '.join(regions)}, where they are not active", key)
    if "privacy" in broken:
        nats = disclosure(bundle, community)
        yield Fault("privacy", f"discloses {nats:.6g}, over their privacy threshold of {threshold:g}", key)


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
    if (person := problem.by_id.get(key)) is None:
        raise PlanError(f"{key!r} is not in the problem")
    return is_safe(bundle, problem.community_of(person), person.privacy_threshold)
