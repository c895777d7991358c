from app.allocation import mean_profile
from app.geo import regions_from_spec
from app.lab.city import generated_city
from app.lab.problems import region_spec, regular_profiles


def test_it_is_labelled_as_generated():
    city = generated_city(people=1)
    assert city.name == "Generated city"
    assert "Generated" in city.name


def test_the_seed_decides_the_city():
    first, again, other = (generated_city(people=5, seed=seed).lat.tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_everyone_is_a_regular_with_habits_of_their_own_around_a_busy_centre():
    city = generated_city()
    profiles = regular_profiles(city, regions_from_spec(region_spec(city))[0])
    community = mean_profile(list(profiles.values()))
    assert len(profiles) == 300
    assert max(community, key=community.get) == "r4"
    assert len({max(profile, key=profile.get) for profile in profiles.values()}) == 9
