import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.allocation import (
    allocate,
    largest_safe_subset,
    least_disclosure,
    least_time,
    normalised,
    released_share,
    working_order,
)
from app.allocation.checker import disclosure, is_safe
from tests.allocation.exhaustive import subsets
from tests.allocation.problems import quick, town

regions = st.sampled_from("abcd")
bundles = st.dictionaries(regions, st.integers(1, 3)).map(Counter)
communities = st.dictionaries(regions, st.integers(1, 20), min_size=2).map(normalised)
thresholds = st.sampled_from([0, 0.02, 0.1, 0.3, 0.7, math.log(2)])


def most_releasable(bundle, community, threshold):
    return max(sum(subset.values()) for subset in subsets(bundle) if is_safe(subset, community, threshold))


@quick
@given(bundles, bundles, communities, thresholds)
def test_the_gate_releases_the_largest_safe_subset_with_most_wanted_units(wanted, padding, community, threshold):
    def merit(subset):
        return sum(subset.values()), (Counter(subset) & wanted).total()

    released = largest_safe_subset(wanted, padding, community, threshold)
    assert Counter(released) <= wanted + padding
    assert is_safe(released, community, threshold)
    assert merit(released) == max(merit(s) for s in subsets(wanted + padding) if is_safe(s, community, threshold))


def test_a_safe_subset_is_found_though_no_smaller_one_is_safe():
    thirds = dict.fromkeys("abc", 1 / 3)
    assert largest_safe_subset({"a": 2, "b": 1, "c": 1}, {}, thirds, 0) == {"a": 1, "b": 1, "c": 1}
    assert largest_safe_subset({"a": 2, "b": 1}, {}, thirds, 0) == {}


@quick
@given(bundles, communities, thresholds)
def test_no_order_of_work_leaves_more_to_release_at_any_point(bundle, community, threshold):
    order = working_order(bundle, community, threshold)
    assert Counter(order) == bundle
    for size in range(len(order)):
        rivals = [
            sum(s.values()) for s in subsets(bundle) if sum(s.values()) <= size and is_safe(s, community, threshold)
        ]
        assert most_releasable(Counter(order[:size]), community, threshold) == max(rivals)


@quick
@given(st.sets(regions), communities, st.integers(0, 5), thresholds)
def test_least_disclosure_and_time_match_exhaustive_search(active, community, time, threshold):
    possible = [bundle for bundle in subsets(dict.fromkeys(active, time)) if 0 < sum(bundle.values()) <= time]
    least = min((disclosure(bundle, community) for bundle in possible), default=math.inf)
    shortest = min((sum(b.values()) for b in possible if is_safe(b, community, threshold)), default=None)
    assert least_disclosure(active, community, time) == pytest.approx(least, abs=1e-12)
    assert least_time(active, community, threshold, time) == shortest


def test_working_as_listed_releases_more_than_working_at_random():
    problem = town(200)
    plan = allocate(problem)
    share = released_share(problem, plan)
    assert share.at_random < share.in_order
    assert share.in_order > 0.9
    assert released_share(problem, plan, done=1).at_random == 1
