import pytest

from app.allocation import Participant, Plan, Problem, RegionShortfall, advise, allocate, exposure, summarise

EVEN = {"a": 1, "b": 1}


def people(count, profile=EVEN, time=4, threshold=1.0):
    return [Participant(f"p{number}", profile, time, threshold) for number in range(count)]


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (Problem({"far": 2}, people(3)), RegionShortfall("far", 2, "too_few_people", 0)),
        (Problem({"a": 20}, people(3)), RegionShortfall("a", 8, "not_enough_time", 3)),
        (Problem({"a": 9}, people(3, threshold=0)), RegionShortfall("a", 3, "privacy", 3)),
        (Problem({"a": 9}, people(3), max_recruits=1), RegionShortfall("a", 5, "budget", 3)),
        (Problem({"a": 3}, people(3, threshold=0), max_padding=1), RegionShortfall("a", 2, "budget", 3)),
    ],
)
def test_each_shortfall_has_its_reason(problem, expected):
    assert advise(problem, allocate(problem)).regions == [expected]


@pytest.mark.parametrize(("max_recruits", "lacking"), [(None, ["a"]), (1, [])])
def test_more_people_help_only_if_they_could_be_paid(max_recruits, lacking):
    problem = Problem({"a": 20}, people(3), max_recruits=max_recruits)
    assert advise(problem, allocate(problem)).lacking_people == lacking


def test_heavy_padding_points_at_the_region_that_causes_it():
    problem = Problem({"a": 5, "b": 1}, people(3, threshold=0))
    advice = advise(problem, allocate(problem))
    assert (advice.regions, advice.lacking_people) == ([], ["a"])


def test_it_counts_the_people_who_have_time_but_no_safe_bundle():
    crowd = [
        Participant("fine", EVEN, 2, 0.1),
        Participant("under the floor", {"a": 1}, 9, 0.1),
        Participant("too brief", EVEN, 1, 0.1),
        Participant("no time", {"a": 1}, 0, 0.1),
    ]
    problem = Problem(EVEN, crowd, communities={"": EVEN})
    assert advise(problem, allocate(problem)).without_safe_bundle == 2


@pytest.mark.parametrize(
    ("assignments", "share"),
    [
        ({}, 0),
        ({"north": {"a": 3}}, 1),
        ({"north": {"b": 3}}, 0),
        ({"twin": {"b": 3}}, 0.5),
        ({"north": {"a": 3}, "twin": {"b": 3}}, 0.75),
    ],
)
def test_exposure_is_the_share_of_holders_named_rightly(assignments, share):
    profiles = {"north": {"a": 9, "b": 1}, "twin": {"a": 1, "b": 9}, "other twin": {"a": 10, "b": 90}}
    problem = Problem({}, [Participant(key, profile, 5, 9) for key, profile in profiles.items()])
    assert exposure(problem, Plan("given", assignments, summarise(problem, assignments))) == share
