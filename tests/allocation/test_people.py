"""People who are derived from others, and what is worked out from their arrays, against the plain way."""

import pickle
import random
from dataclasses import replace

import pytest
from hypothesis import given

from app.allocation import Participant, Problem, advise, allocate, arrays, exposure, least_time
from app.allocation.advice import without_safe_bundle
from tests.allocation.problems import quick, seeds, tiny, town


@quick
@given(seeds)
def test_derived_people_are_as_good_as_a_new_list(seed):
    problem, rng = tiny(seed, people=12), random.Random(seed)
    listed, derived = list(problem.participants), problem.people
    for _ in range(2):
        taken = {it.id: rng.randint(1, it.time_threshold) for it in listed if it.time_threshold and rng.random() < 0.3}
        gone = {it.id for it in listed if rng.random() < 0.2}
        derived = derived.after(taken).without(gone)
        listed = [
            replace(it, time_threshold=it.time_threshold - taken[it.id], recruited=True) if it.id in taken else it
            for it in listed
            if it.id not in gone
        ]
    quickly, plainly = replace(problem, participants=derived), replace(problem, participants=listed)

    assert (list(derived), derived[1:], len(derived)) == (listed, listed[1:], len(listed))
    assert dict(quickly.by_id) == dict(pickle.loads(pickle.dumps(quickly)).by_id) == {it.id: it for it in listed}
    assert [key for key in problem.by_id if key in quickly.by_id] == [it.id for it in listed]
    plan = allocate(plainly)
    assert allocate(quickly).assignments == plan.assignments
    assert (advise(quickly, plan), exposure(quickly, plan)) == (advise(plainly, plan), exposure(plainly, plan))


@quick
@given(seeds)
def test_those_without_a_safe_bundle_are_counted_exactly(seed):
    problem = tiny(seed, people=30, regions=6, time=12)
    asked = [it for it in problem.participants if it.time_threshold and not it.recruited]
    times = [least_time(it.profile, problem.community_of(it), it.privacy_threshold, it.time_threshold) for it in asked]
    assert without_safe_bundle(problem) == times.count(None)


def test_working_on_a_few_rows_at_a_time_changes_no_figure(monkeypatch):
    problem = replace(town(60, even_work=True), max_padding=5)
    whole = allocate(problem).summary
    monkeypatch.setattr(arrays, "CELLS_AT_ONCE", 40)
    assert replace(allocate(problem).summary, seconds=0) == replace(whole, seconds=0)


@pytest.mark.parametrize("algorithm", ["tapp-plus", "baseline2"])
def test_a_bundle_can_be_too_long_for_short_numbers(algorithm):
    problem = Problem({"a": 40_000}, [Participant("p", {"a": 1}, 40_000, 1)])
    assert allocate(problem, algorithm).assignments == {"p": {"a": 40_000}}
