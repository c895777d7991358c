import numpy as np
import pytest

from app.geo import GeoError, regions_from_spec
from app.lab.checkins import Checkins, read_checkins
from app.lab.city import generated_city
from app.lab.problems import build_problem, region_spec, regular_profiles
from tests.geo.samples import TOWN
from tests.shared_data import SHARED, needs_shared

WEST, EAST, AWAY = (50.5, 10.5), (50.5, 11.5), (48.0, 2.0)


def checkins_of(**places):
    person = np.repeat(np.arange(len(places)), [len(visited) for visited in places.values()])
    return Checkins("test", tuple(places), person, *np.concatenate(list(places.values())).T)


def test_a_regular_has_more_than_the_minimum_inside_the_regions():
    checkins = checkins_of(u10=[WEST, WEST, EAST], u9=[EAST] * 3, few=[WEST] * 2, tourist=[WEST, AWAY, AWAY])
    profiles = regular_profiles(checkins, TOWN, more_than=2)
    assert list(profiles.items()) == [("u9", {"r1": 3}), ("u10", {"r0": 2, "r1": 1})]


@pytest.mark.parametrize(
    ("place", "cause"), [(WEST, "the most is 1. Lower --min-checkins"), (AWAY, "No check-in"), (WEST[::-1], "swapped")]
)
def test_no_regulars(place, cause):
    with pytest.raises(GeoError, match=cause):
        regular_profiles(checkins_of(ann=[place]), TOWN)


def test_the_workload_follows_the_mean_profile_or_is_uniform():
    profiles = {"busy": {"r0": 900}, "quiet": {"r0": 1, "r1": 1}}
    assert build_problem(profiles, TOWN).workload == {"r0": 12, "r1": 4}
    assert build_problem(profiles, TOWN, time_threshold=5, load=1, workload="uniform").workload == {"r0": 5, "r1": 5}


@pytest.mark.parametrize("places", [[WEST], [WEST, EAST], [WEST, AWAY]])
def test_the_default_grid_holds_every_checkin(places):
    checkins = checkins_of(ann=places)
    regions, _ = regions_from_spec(region_spec(checkins))
    assert len(regions) == 9
    assert (regions.locate(checkins.lat, checkins.lon) >= 0).all()


def test_balanced_regions_have_about_equal_shares_of_the_checkins():
    city = generated_city()
    regions, _ = regions_from_spec(region_spec(city, balanced=6))
    assert np.bincount(regions.locate(city.lat, city.lon)) == pytest.approx([len(city) / 6] * 6, rel=0.1)


@needs_shared
def test_charlotte_has_372_regulars():
    checkins = read_checkins(SHARED / "checkins/yelp_charlotte.csv.gz")
    regions, _ = regions_from_spec(region_spec(checkins))
    assert (len(checkins), len(checkins.people), len(regular_profiles(checkins, regions))) == (43_946, 1_687, 372)
