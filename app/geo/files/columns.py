"""Which column of a table is which, by its name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from app.geo.errors import GeoError, listed, printable

Role = Literal["user", "lat", "lon"]

_LAT = {"lat", "latitude", "latitud", "latitudine", "breite", "breitengrad", "breedtegraad", "широта", "纬度", "緯度"}
_LON = {"lon", "lng", "long", "longitude", "longitud", "longitudine", "länge", "längengrad", "laengengrad"}
_LON |= {"lengtegraad", "долгота", "经度", "経度"}
_USER = {"user", "userid", "uid", "username", "participant", "person", "member", "reviewer", "customer", "subject"}
_WORDS: dict[Role, set[str]] = {"lat": _LAT, "lon": _LON, "user": _USER}
_LAST_RESORT: dict[Role, set[str]] = {"lat": {"y"}, "lon": {"x"}, "user": {"deviceid", "device"}}
_MEASUREMENT = re.compile(r"\d[.,]\d|\d{5}")
_MEANING: dict[Role, str] = {"lat": "the latitude", "lon": "the longitude", "user": "the person"}


@dataclass(frozen=True)
class Columns:
    """How to find the columns, and what to tell someone whose table doesn't make them clear."""

    advice: str
    """With {role} for user, lat or lon."""
    given: Mapping[Role, str] = field(default_factory=dict)
    """A name, or a number from 1."""

    def candidates(self, role: Role, header: Sequence[str]) -> list[int]:
        """The columns that fit best: "lat" before "venue_lat" before "y"."""
        if (given := self.given.get(role)) is None:
            fits = [_fit(role, name) for name in header]
        elif given.isdecimal():
            fits = [int(given[:9]) == number for number in range(1, len(header) + 1)]
        else:
            fits = [(name.strip() == given) + (words(name) == words(given)) for name in header]
        best = max(fits, default=0)
        return [index for index, fit in enumerate(fits) if fit == best > 0]

    def index(self, role: Role, header: Sequence[str]) -> int:
        found = self.candidates(role, header)
        if len(found) == 1:
            return found[0]
        if found:
            names = listed([f'"{printable(header[index])}" (column {index + 1})' for index in found])
            problem = f"Several columns could be {_MEANING[role]}: {names}."
        elif role in self.given:
            problem = f'There is no column "{printable(self.given[role])}".'
        else:
            problem = f"No column is named as {_MEANING[role]}."
        raise GeoError(f"{problem} {self.advice.format(role=role)}")


@lru_cache(maxsize=1024)
def words(name: str) -> tuple[str, ...]:
    """Alike for user_id, userId and "User ID"."""
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).lower()))


def _fit(role: Role, name: str) -> int:
    # That is data, and a message about the columns must not quote someone's position.
    if _MEASUREMENT.search(name):
        return 0
    parts = words(name)
    whole = "".join(parts)
    if whole.removesuffix("id") in _WORDS[role] or whole in _WORDS[role]:
        return 4 if whole.endswith("id") and role == "user" else 3
    # "user_lat" is a latitude, and "user_rating" is nobody.
    if _WORDS[role].intersection(parts) and (role != "user" or parts[-1] in ("id", "name", "number", "no")):
        return 2
    return whole in _LAST_RESORT[role]
