"""The problems in ../shared/bench, scored by the script that comes with them."""

import json
import runpy
from functools import cache

import pytest

from app.allocation import allocate, read_problem
from tests.shared_data import SHARED, needs_shared

pytestmark = needs_shared

BENCH = SHARED / "bench"
NAMES = [path.stem for path in sorted(BENCH.glob("*-*.json"))] or ["absent"]


@cache
def solved(name, algorithm):
    return allocate(read_problem(BENCH / f"{name}.json"), algorithm)


@pytest.mark.parametrize("name", NAMES)
def test_the_outside_check_accepts_every_plan(name):
    score = runpy.run_path(str(BENCH / "check_plan.py"))["score"]
    problem = json.loads((BENCH / f"{name}.json").read_text())
    for algorithm in "tapp-plus", "tapp", "baseline1", "baseline2":
        _, faults = score(problem, solved(name, algorithm).to_dict())
        assert faults == []


@pytest.mark.parametrize("name", NAMES)
def test_tapp_plus_is_safe_and_about_as_good_as_the_best_known_plan(name):
    best = json.loads((BENCH / "expected.json").read_text())[name]["best_known"]
    summary = solved(name, "tapp-plus").summary
    assert summary.dangerous == 0
    assert summary.shortfall <= best["shortfall"]
    assert summary.recruited <= 1.02 * best["recruited"]
    assert summary.lower_bound <= summary.recruited <= 1.06 * summary.lower_bound


@pytest.mark.parametrize("name", ["charlotte-paper", "pittsburgh-paper"])
def test_tapp_leaves_at_least_76_percent_fewer_dangerous_than_the_baselines(name):
    baselines = [solved(name, algorithm).summary.dangerous for algorithm in ("baseline1", "baseline2")]
    assert solved(name, "tapp").summary.dangerous <= 0.24 * sum(baselines) / 2
