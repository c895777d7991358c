import math
from datetime import datetime, timedelta

import pytest

from app.geo import GeoError, count_visits, no_visits_reason
from tests.geo.samples import TOWN


def at_home(*times):
    return [(50.5, 10.5, time and datetime.fromisoformat(time)) for time in times]


def test_an_hour_of_logging_is_one_visit():
    start = datetime.fromisoformat("2024-03-15T08:00:00Z")
    found = count_visits([(50.5, 10.5, start + timedelta(seconds=second)) for second in range(3600)], TOWN)
    assert (found.profile, found.used) == ({"r0": 1}, 3600)


def test_an_hour_is_counted_once_however_far_apart_its_points_are(monkeypatch):
    monkeypatch.setattr("app.geo.visits._BATCH", 2)
    assert count_visits(at_home("1969-03-15T08:00Z", "2024-03-15T09:00Z") * 3, TOWN).profile == {"r0": 2}


def test_one_instant_is_one_instant_and_no_zone_means_the_campaigns():
    points = at_home("2024-03-15T08:10Z", "2024-03-15T03:10-05:00", "2024-03-15T09:10")
    assert count_visits(points, TOWN, "Europe/Berlin").profile == {"r0": 1}
    assert count_visits(points, TOWN).profile == {"r0": 2}


def test_hours_follow_the_campaigns_clock():
    points = at_home("2024-03-15T08:20Z", "2024-03-15T08:40Z")
    assert count_visits(points, TOWN, "Asia/Kolkata").profile == {"r0": 2}


def test_the_hour_that_the_clocks_repeat_is_two_hours():
    points = at_home("2024-10-27T02:30+02:00", "2024-10-27T02:30+01:00")
    assert count_visits(points, TOWN, "Europe/Berlin").profile == {"r0": 2}


def test_untimed_points_are_a_visit_each():
    assert count_visits(at_home(None, None, "0001-01-01T00:00Z", "0001-01-01T00:00Z"), TOWN).profile == {"r0": 4}


@pytest.mark.parametrize(
    ("positions", "reason"),
    [
        ([], "no points"),
        ([(0, 0), (91, 10), (50, 181), (math.nan, 10)], "No point is valid (4 read, 0 outside, 4 invalid)"),
        ([(48, 2)], "No point is inside the campaign (1 read, 1 outside, 0 invalid)"),
        ([(10.5, 50.5)], "swapped"),
    ],
)
def test_an_empty_profile_has_a_reason(positions, reason):
    found = count_visits([(lat, lon, None) for lat, lon in positions], TOWN)
    assert not found.profile
    assert reason in no_visits_reason(found)


@pytest.mark.parametrize("name", ["Paris", "", "Europe", "../x"])
def test_an_unknown_time_zone(name):
    with pytest.raises(GeoError, match="not a time zone"):
        count_visits([], TOWN, name)
