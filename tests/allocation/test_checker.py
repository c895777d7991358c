import math

import pytest

from app.allocation.checker import broken_limits, disclosure, is_safe

HALVES = {"a": 0.5, "b": 0.5}


@pytest.mark.parametrize(
    ("bundle", "nats"),
    [
        ({}, 0),
        ({"a": 3, "b": 3}, 0),
        ({"a": 7, "b": 0}, math.log(2)),
        ({"a": 3, "b": 1}, 0.130812),
        ({"c": 1}, math.inf),
    ],
)
def test_disclosure(bundle, nats):
    assert disclosure(bundle, HALVES) == pytest.approx(nats, abs=1e-6)


def test_a_bundle_at_the_threshold_is_safe_and_one_just_over_is_not():
    assert is_safe({"a": 1}, HALVES, math.log(2))
    assert not is_safe({"a": 1}, HALVES, math.log(2) - 2e-9)


@pytest.mark.parametrize(
    ("bundle", "broken"),
    [
        ({"a": 2, "b": 2, "c": 0}, []),
        ({"a": 3, "b": 2}, ["time"]),
        ({"a": 2, "b": 1, "c": 1}, ["regions"]),
        ({"a": 4}, ["privacy"]),
        ({"c": 5}, ["time", "regions", "privacy"]),
    ],
)
def test_each_broken_limit_is_named(bundle, broken):
    profile, community = {"a": 1, "b": 1, "c": 0}, {"a": 0.4, "b": 0.4, "c": 0.2}
    assert (
        broken_limits(bundle, profile=profile, community=community, time_threshold=4, privacy_threshold=0.3) == broken
    )
