"""The algorithms by name, and the one way to run them."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pkgutil import resolve_name

from app.allocation.plan import Plan, Solution, summarise
from app.allocation.problem import Problem
from app.allocation.watch import Watch

Solver = Callable[[Problem, int, Watch], Solution]


@dataclass(frozen=True)
class Algorithm:
    description: str
    solver: str
    """The `Solver` as "module:function", so that only a process that solves pays for importing it."""


ALGORITHMS: Mapping[str, Algorithm] = {
    "tapp-plus": Algorithm("Never dangerous, close to optimal, with a proven bound", "app.allocation.plus:tapp_plus"),
    "tapp": Algorithm("The paper's three phases", "app.allocation.paper:tapp"),
    "tapp-fewest-regions": Algorithm(
        "TAPP, with its first phase choosing by fewest regions, then most time",
        "app.allocation.paper:tapp_fewest_regions",
    ),
    "baseline1": Algorithm("TAPP's first phase alone", "app.allocation.paper:baseline1"),
    "baseline2": Algorithm("Greedy, and blind to privacy", "app.allocation.paper:baseline2"),
}
DEFAULT_ALGORITHM = "tapp-plus"


def allocate(
    problem: Problem,
    algorithm: str = DEFAULT_ALGORITHM,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Plan:
    """Solve the problem. The same input gives the same plan, unless `time_limit` (in seconds) cuts in.

    `progress` is called in the caller's thread with the share done, from 0 to 1.
    """
    if algorithm not in ALGORITHMS:
        raise ValueError(f"unknown algorithm {algorithm!r}; choose from {', '.join(ALGORITHMS)}")
    return _run(algorithm, resolve_name(ALGORITHMS[algorithm].solver), problem, seed, Watch.start(time_limit, progress))


def merge_shards(problem: Problem, plans: Sequence[Plan], *, seed: int = 0, time_limit: float | None = None) -> Plan:
    """One plan from the `tapp-plus` plans of the problem's shards, with the work that they left picked up."""
    if len(plans) == 1:
        return plans[0]
    from app.allocation.plus import finish_shards

    assignments = {key: bundle for plan in plans for key, bundle in plan.assignments.items()}
    plan = _run("tapp-plus", partial(finish_shards, assignments), problem, seed, Watch.start(time_limit))
    seconds = plan.summary.seconds + sum(shard.summary.seconds for shard in plans)
    return replace(plan, summary=replace(plan.summary, seconds=round(seconds, 3)))


def _run(algorithm: str, solver: Solver, problem: Problem, seed: int, watch: Watch) -> Plan:
    started = time.monotonic()
    solution = solver(problem, seed, watch)
    summary = summarise(problem, solution.assignments)
    summary = replace(summary, lower_bound=solution.lower_bound, seconds=round(time.monotonic() - started, 3))
    watch.report(1.0)
    return Plan(algorithm, solution.assignments, summary, solution.phases)
