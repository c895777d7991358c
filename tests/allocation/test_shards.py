from collections import Counter
from dataclasses import replace

import pytest

from app.allocation import Participant, Problem, allocate, cut_into_shards, merge_shards, shards
from app.allocation.plus import solving
from app.allocation.plus.polish import polish
from tests.allocation.problems import assert_keeps_every_limit, town


@pytest.fixture(autouse=True)
def _small_shards(monkeypatch):
    monkeypatch.setattr(shards, "SOLVED_WHOLE", 300)
    monkeypatch.setattr(shards, "PEOPLE_PER_JOB", 300)
    monkeypatch.setattr(shards, "PEOPLE_PER_THREAD", 300)


def test_a_small_problem_stays_whole():
    problem = town(300)
    assert cut_into_shards(problem) == [problem]
    plan = allocate(problem)
    assert merge_shards(problem, [plan]) == plan


def test_a_crowd_with_little_work_stays_whole():
    problem = town(1200, load=0.01)
    assert cut_into_shards(problem) == [problem]


def test_shards_share_out_the_people_the_work_and_the_caps():
    problem = replace(town(1200), max_recruits=401, max_padding=7)
    parts = cut_into_shards(problem, seed=3)
    assert len(parts) == 4
    assert Counter(person.id for part in parts for person in part.participants) == Counter(problem.by_id.keys())
    assert sum((Counter(part.workload) for part in parts), Counter()) == problem.workload
    assert sum(part.max_recruits for part in parts) == 401
    assert sum(part.max_padding for part in parts) == 7
    for part in parts:
        assert part.communities == problem.community_profiles
        assert list(part.participants) == [person for person in problem.participants if person.id in part.by_id]
    assert parts == cut_into_shards(problem, seed=3) != cut_into_shards(problem, seed=4)


def test_work_goes_to_the_shard_that_has_people_for_it():
    base = town(1200)
    problem = Problem({**base.workload, "island": 9}, [*base.participants, Participant("hermit", {"island": 1}, 9, 99)])
    [part] = [part for part in cut_into_shards(problem) if "island" in part.workload]
    assert "hermit" in part.by_id


@pytest.mark.parametrize("caps", [{}, {"max_recruits": 310}, {"max_padding": 0}])
def test_merged_shards_come_close_to_their_bound(caps):
    problem = replace(town(1200, load=0.5), **caps)
    parts = [Problem.from_dict(part.to_dict()) for part in cut_into_shards(problem)]
    plans = [allocate(part) for part in parts]
    for plan in merge_shards(problem, plans), allocate(problem):
        assert_keeps_every_limit(problem, plan)
        assert plan.summary.shortfall <= sum(part.summary.shortfall for part in plans)
        assert plan.summary.lower_bound <= plan.summary.recruited <= 1.02 * plan.summary.lower_bound


def test_work_that_a_shard_left_is_picked_up():
    problem = town(1200)
    first, *others = cut_into_shards(problem)
    plans = [allocate(replace(first, max_recruits=3)), *map(allocate, others)]
    assert plans[0].summary.shortfall > 0
    assert merge_shards(problem, plans).summary.shortfall == 0


@pytest.mark.parametrize("island", [0, 1])
def test_little_work_is_given_to_a_shortlist_only_where_the_whole_crowd_would_do_no_better(monkeypatch, island):
    base, polished = town(6000, load=0.01), []
    last_in_line = Participant("hermit", {"island": 1}, 1, 99)
    problem = Problem({**base.workload, "island": island}, [*base.participants, last_in_line])
    monkeypatch.setattr(solving, "polish", lambda *all_: (polished.append(len(all_[0].ids)), polish(*all_)))
    plan = allocate(problem)

    assert (6001 in polished) == bool(island)
    assert_keeps_every_limit(problem, plan)
    monkeypatch.setattr(solving, "_from_a_shortlist", lambda *_: None)
    assert replace(plan.summary, seconds=0) == replace(allocate(problem).summary, seconds=0)


def test_threads_do_not_change_the_plan():
    problem, shares = town(1200), []
    assert allocate(problem, progress=shares.append).assignments == allocate(problem).assignments
    assert shares == sorted(shares)
