"""Short walks through a stop's spots, and a short route through several stops, in straight lines.

This runs whenever a phone asks for its assignment, mostly on a handful of spots. At that size plain Python is quicker
than numpy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import dist
from typing import NamedTuple

Position = tuple[float, float]
"""Latitude and longitude."""
Point = tuple[float, float, float]
"""Kilometres from the centre of the earth. Distances then need no trigonometry, and hold at any longitude."""

_EARTH_KM = 6371.0088
# A longer path is found in halves, and only its short stretches are untangled, so time grows in step with the spots.
_MOST_AT_ONCE = 32


class Walk(NamedTuple):
    order: list[int]
    """Indices into the stop's spots."""
    km: float


class Route(NamedTuple):
    walks: dict[int, Walk]
    """By the index of their stop, in the order of the route."""
    km: float
    """The walks and the ways between them."""


@dataclass(slots=True)  # quicker to make and to read than a named tuple
class _Leg:
    """A spot, or a whole stop, which can be walked in either direction."""

    first: Point
    last: Point
    number: int
    is_reversed: bool = False

    def turned(self) -> "_Leg":
        return self if self.first is self.last else _Leg(self.last, self.first, self.number, not self.is_reversed)


def walk(spots: Sequence[Position | None]) -> Walk:
    """A short open path. None stands for a unit that can be done anywhere, and comes last."""
    return route([spots]).walks[0]


def route(stops: Sequence[Sequence[Position | None]]) -> Route:
    """Each stop's walk, in the order and direction that make the whole short. Stops without any position come last."""
    units: list[dict[Position | None, list[int]]] = []
    paths: list[list[Position]] = []
    lengths: list[float] = []
    legs = []
    for number, spots in enumerate(stops):
        units.append({})
        for index, spot in enumerate(spots):
            units[-1].setdefault(spot, []).append(index)
        places = [spot for spot in units[-1] if spot is not None]
        if len(places) == 1:  # most stops
            paths.append(places)
            lengths.append(0.0)
            legs.append(_Leg(point := _in_space(places[0]), point, number))
            continue
        places.sort()
        path = _short_path([_Leg(point, point, index) for index, point in enumerate(map(_in_space, places))])
        paths.append([places[leg.number] for leg in path])
        lengths.append(_between(path))
        if path:
            legs.append(_Leg(path[0].first, path[-1].last, number))

    legs = _short_path(legs)
    for leg in legs:
        if leg.is_reversed:
            paths[leg.number].reverse()
    in_order = [leg.number for leg in legs] + [number for number, path in enumerate(paths) if not path]
    walks = {
        number: Walk([i for spot in (*paths[number], None) for i in units[number].get(spot, ())], lengths[number])
        for number in in_order
    }
    return Route(walks, sum(lengths) + _between(legs))


def _in_space(position: Position) -> Point:
    lat, lon = math.radians(position[0]), math.radians(position[1])
    from_axis = _EARTH_KM * math.cos(lat)
    return from_axis * math.cos(lon), from_axis * math.sin(lon), _EARTH_KM * math.sin(lat)


def _between(path: list[_Leg]) -> float:
    return sum([dist(one.last, other.first) for one, other in pairwise(path)], 0.0)


def _short_path(legs: list[_Leg]) -> list[_Leg]:
    if len(legs) < 2:
        return legs
    if len(legs) <= 3 and all(leg.first is leg.last for leg in legs):
        orders = [legs[start:] + legs[:start] for start in range(len(legs))]
        return legs if len(legs) == 2 else min(orders, key=_between)
    path = _first_path(legs)
    while _untangle(path) and len(path) <= _MOST_AT_ONCE:
        pass
    return path


def _first_path(legs: list[_Leg]) -> list[_Leg]:
    if len(legs) <= _MOST_AT_ONCE:
        return _by_insertion(legs)
    extents = [max(axis) - min(axis) for axis in zip(*(leg.first for leg in legs), strict=True)]
    longest = extents.index(max(extents))
    legs = sorted(legs, key=lambda leg: leg.first[longest])
    one, other = _first_path(legs[: len(legs) // 2]), _first_path(legs[len(legs) // 2 :])
    joins = [(head, tail) for head in (one, _turned(one)) for tail in (other, _turned(other))]
    head, tail = min(joins, key=lambda join: dist(join[0][-1].last, join[1][0].first))
    return head + tail


def _by_insertion(legs: list[_Leg]) -> list[_Leg]:
    """Each leg goes where it adds least. The outermost come first, as they settle the shape of the path."""
    centre = [sum(axis) / len(legs) for axis in zip(*(leg.first for leg in legs), strict=True)]
    outermost, *rest = sorted(legs, key=lambda leg: -dist(leg.first, centre))
    path = [outermost]
    for leg in rest:
        first, last = leg.first, leg.last
        detours = [dist(a.last, first) + dist(last, b.first) - dist(a.last, b.first) for a, b in pairwise(path)]
        detours = [dist(last, path[0].first), *detours, dist(path[-1].last, first)]
        path.insert(detours.index(min(detours)), leg)
    return path


def _untangle(path: list[_Leg]) -> bool:
    """Reverse each stretch whose reversal shortens the path (2-opt). Says whether there was any."""
    improved, end = False, len(path) - 1
    gaps = [0.0, *(dist(one.last, other.first) for one, other in pairwise(path)), 0.0]
    for i in range(len(path)):
        previous, gap = path[i - 1].last, gaps[i]
        for j in range(i, min(i + _MOST_AT_ONCE, len(path))):
            before = dist(previous, path[j].last) if i else 0.0
            if (saved := gap + gaps[j + 1] - before) <= 0:
                continue
            after = dist(path[i].first, path[j + 1].first) if j < end else 0.0
            if saved - after > 1e-6:
                path[i : j + 1] = _turned(path[i : j + 1])
                gaps[i : j + 2] = [before, *gaps[j:i:-1], after]
                improved, gap = True, before
    return improved


def _turned(path: list[_Leg]) -> list[_Leg]:
    return [leg.turned() for leg in reversed(path)]
