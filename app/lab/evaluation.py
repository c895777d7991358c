"""The experiments of the TAPP paper's section 5, on any city's check-ins."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from itertools import product
from statistics import fmean

from app.allocation import Profile, allocate, exposure
from app.geo import Regions
from app.lab.problems import Workload, build_problem

COMPARED = ("tapp-plus", "tapp", "baseline1", "baseline2")
WORKLOADS: tuple[Workload, ...] = ("community", "uniform")
THRESHOLDS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
STRICT = 0.4
"""The paper compares dangerous participants up to this privacy threshold."""
TRIALS_PER_CITY = len(WORKLOADS) * len(THRESHOLDS) * len(COMPARED)


@dataclass(frozen=True)
class Trial:
    city: str
    workload: Workload
    privacy_threshold: float
    algorithm: str
    participants: int
    units: int
    recruited: int
    dangerous: int
    utility: int
    """The paper's measure: the people who need not be paid, whether or not the plan is safe and complete."""
    shortfall: int
    padding: int
    exposure: float


@dataclass(frozen=True)
class Findings:
    """The figures that the paper quotes, for one algorithm in one city. A ratio is None where its base is 0."""

    city: str
    algorithm: str
    fewer_dangerous: float | None
    """Than the two baselines' mean, at strict thresholds."""
    more_utility: float | None
    """Than `baseline1`."""
    feasible_from: float | None
    """The least threshold at which nobody is dangerous and all work is covered."""
    feasible_from_uniform: float | None


def run_trials(
    city: str, profiles: Mapping[str, Profile], regions: Regions, *, time_threshold: int, load: float, seed: int
) -> Iterator[Trial]:
    for workload, threshold in product(WORKLOADS, THRESHOLDS):
        problem = build_problem(
            profiles, regions, time_threshold=time_threshold, privacy_threshold=threshold, load=load, workload=workload
        )
        for algorithm in COMPARED:
            plan = allocate(problem, algorithm, seed=seed)
            yield Trial(
                city=city,
                workload=workload,
                privacy_threshold=threshold,
                algorithm=algorithm,
                participants=len(profiles),
                units=sum(problem.workload.values()),
                recruited=plan.summary.recruited,
                dangerous=plan.summary.dangerous,
                utility=len(profiles) - plan.summary.recruited,
                shortfall=plan.summary.shortfall,
                padding=plan.summary.padding,
                exposure=round(exposure(problem, plan, seed=seed), 4),
            )


def cities(trials: Iterable[Trial]) -> list[str]:
    return list(dict.fromkeys(trial.city for trial in trials))


def series(trials: Iterable[Trial], city: str, algorithm: str, workload: Workload = "community") -> list[Trial]:
    return [trial for trial in trials if (trial.city, trial.algorithm, trial.workload) == (city, algorithm, workload)]


def findings(trials: Sequence[Trial], city: str, algorithm: str) -> Findings:
    def dangerous(name: str) -> int:
        return sum(trial.dangerous for trial in series(trials, city, name) if trial.privacy_threshold <= STRICT)

    def utility(name: str) -> int:
        return sum(trial.utility for trial in series(trials, city, name))

    def feasible_from(workload: Workload) -> float | None:
        tried = series(trials, city, algorithm, workload)
        return min((trial.privacy_threshold for trial in tried if not trial.dangerous + trial.shortfall), default=None)

    baselines = fmean([dangerous("baseline1"), dangerous("baseline2")])
    return Findings(
        city=city,
        algorithm=algorithm,
        fewer_dangerous=round(1 - dangerous(algorithm) / baselines, 4) if baselines else None,
        more_utility=round(utility(algorithm) / utility("baseline1") - 1, 4) if utility("baseline1") else None,
        feasible_from=feasible_from("community"),
        feasible_from_uniform=feasible_from("uniform"),
    )


def as_csv(rows: Sequence[Trial] | Sequence[Findings]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([[field.name for field in fields(rows[0])], *map(astuple, rows)])
    return text.getvalue()
