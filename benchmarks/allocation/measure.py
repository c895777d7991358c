"""One solve, measured in a process of its own."""

import time
from dataclasses import replace
from pathlib import Path

from app.allocation import Problem, Summary, allocate, read_problem, summarise
from benchmarks.allocation.generated import generated_problem
from benchmarks.memory import peak_megabytes

CP_SAT = "cp-sat"


def measure(path: Path, solver: str, time_limit: float) -> tuple[Summary, float, int]:
    """The plan's summary, CPU seconds, and the process's peak memory in MB. Reading and compiling are not timed."""
    problem = read_problem(path)
    if solver != CP_SAT:
        warm_up = generated_problem(60)
        allocate(replace(warm_up, workload=dict.fromkeys(warm_up.workload, 20)), solver)
    started = time.process_time()
    summary = (
        _cp_sat(problem, time_limit) if solver == CP_SAT else allocate(problem, solver, time_limit=time_limit).summary
    )
    return summary, time.process_time() - started, peak_megabytes()


def _cp_sat(problem: Problem, time_limit: float) -> Summary:
    from benchmarks.allocation.cp_sat import solve

    started = time.monotonic()
    assignments = solve(problem, time_limit)
    return replace(summarise(problem, assignments), seconds=time.monotonic() - started)
