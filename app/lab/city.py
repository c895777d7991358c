"""A generated city, for trying crowdveil without real check-ins. Nobody in it exists."""

import numpy as np

from app.geo.earth import Floats, squeeze
from app.lab.checkins import Checkins

# Farmland in Kansas, so that a map doesn't pass it off as a real city.
_CENTRE_LAT, _CENTRE_LON = 38.6, -98.4
_KM_PER_DEGREE = 111.2
_RADIUS_KM = 9.0
_DISTRICTS = 14
_VENUES = 1_500
_DOWNTOWN_SHARE = 0.25
_HABIT_KM = 1.8
_LEAST_CHECKINS = 31


def generated_city(people: int = 300, seed: int = 0) -> Checkins:
    """A busy centre and outer districts. Everyone checks in over 30 times: near home, near work and now and then
    anywhere, and at a few venues far more often than at the rest.
    """
    random = np.random.default_rng(seed)
    venues = _venues(random)
    popularity = random.lognormal(sigma=1.0, size=_VENUES)
    popularity /= popularity.sum()

    counts = _LEAST_CHECKINS + random.lognormal(mean=3.3, sigma=0.9, size=people).astype(np.int64)
    visited = np.concatenate([random.choice(venues, count, p=_habits(random, venues, popularity)) for count in counts])
    east, north = visited.T / _KM_PER_DEGREE
    return Checkins(
        name="Generated city",
        people=tuple(f"u{number}" for number in range(1, people + 1)),
        person=np.repeat(np.arange(people), counts),
        lat=(_CENTRE_LAT + north).round(5),
        lon=(_CENTRE_LON + east / squeeze(_CENTRE_LAT)).round(5),
    )


def _venues(random: np.random.Generator) -> Floats:
    """In kilometres east and north of the centre."""
    bearing = 2 * np.pi * (np.arange(_DISTRICTS) + random.random(_DISTRICTS)) / _DISTRICTS
    distance = _RADIUS_KM * random.uniform(0.4, 1, _DISTRICTS)
    districts = np.column_stack([distance * np.sin(bearing), distance * np.cos(bearing)])
    downtown = random.random((_VENUES, 1)) < _DOWNTOWN_SHARE
    centres = np.where(downtown, 0, random.choice(districts, _VENUES))
    venues: Floats = centres + random.normal(scale=1.0, size=(_VENUES, 2)).clip(-2, 2)
    return venues


def _habits(random: np.random.Generator, venues: Floats, popularity: Floats) -> Floats:
    """One person's chance of checking in at each venue."""
    home = random.choice(venues)
    work = random.choice(venues, p=popularity)
    near = [popularity * np.exp(-np.hypot(*(venues - place).T) / _HABIT_KM) for place in (home, work)]
    mix = random.dirichlet([5, 3, 2])
    chances: Floats = mix @ np.array([weights / weights.sum() for weights in [*near, popularity]])
    return chances
