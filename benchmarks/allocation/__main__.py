"""python -m benchmarks.allocation [FOLDER] [--generated PEOPLE]..."""

import argparse
import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path

from app.allocation import ALGORITHMS, ProblemError
from benchmarks.allocation.generated import generated_problem
from benchmarks.allocation.measure import CP_SAT, measure

COLUMNS = ("dangerous", "shortfall", "recruited", "bound", "padding", "seconds", "cpu", "peak MB")


def main() -> None:
    solvers = [*ALGORITHMS, CP_SAT]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.allocation")
    parser.add_argument("folder", nargs="?", type=Path, help="every problem file (*.json) in it is solved")
    parser.add_argument("--generated", type=int, action="append", default=[], metavar="PEOPLE", help="may be repeated")
    parser.add_argument("--algorithm", choices=solvers, action="append", help="may be repeated; all by default")
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS", help="for each solve (60)")
    options = parser.parse_args()

    paths = sorted(options.folder.glob("*.json")) if options.folder else []
    if not paths and not options.generated:
        parser.error("give a folder with problem files in it, or --generated PEOPLE")
    solvers = options.algorithm or solvers
    if CP_SAT in solvers and not find_spec("ortools"):
        print(f"{CP_SAT} is left out: it needs `pip install -e '.[benchmarks]'`")
        solvers.remove(CP_SAT)

    with tempfile.TemporaryDirectory() as folder:
        for people in options.generated:
            paths.append(Path(folder, f"generated-{people}.json"))
            paths[-1].write_text(json.dumps(generated_problem(people).to_dict()))
        print(_line("problem", "algorithm", COLUMNS))
        for path in paths:
            _compare(path, solvers, options.time_limit)


def _compare(path: Path, solvers: list[str], time_limit: float) -> None:
    for solver in solvers:
        # A process for each solve gives each its own peak memory, and keeps apart the two copies of HiGHS that come
        # with highspy and OR-Tools.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            try:
                summary, cpu, megabytes = process.submit(measure, path, solver, time_limit).result()
            except ProblemError as error:
                print(f"{path.name} is left out: {str(error)[:80]}")
                return
        bound = "" if summary.lower_bound is None else summary.lower_bound
        quality = (summary.dangerous, summary.shortfall, summary.recruited, bound, summary.padding)
        print(_line(path.stem, solver, (*quality, f"{summary.seconds:.2f}", f"{cpu:.2f}", megabytes)), flush=True)


def _line(problem: str, solver: str, cells: tuple[object, ...]) -> str:
    return f"{problem:24}{solver:20}" + "".join(f"{cell!s:>10}" for cell in cells)


if __name__ == "__main__":
    main()
