"""Joining neighbours into fewer regions that are connected, compact and of similar size."""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from app.geo.earth import METRE, area_m2

# Published neighbours often miss each other by a little.
_GAP = METRE
# An island stays a region of its own if it has this share of the mean region's area.
_VIABLE_ISLAND = 0.25


@dataclass
class _Group:
    members: list[int]
    area: float
    borders: Counter[int] = field(default_factory=Counter)


def group_neighbours(shapes: Sequence[BaseGeometry], count: int) -> tuple[list[list[int]], list[int]]:
    """`count` groups of indices, each with its largest shape first; and the shapes that were joined across a gap.

    The smallest group keeps joining the neighbour with which it has the most border for that neighbour's size.
    """
    outlines = shapely.simplify(np.array(shapes), _GAP / 4)
    areas = [area_m2(shape) for shape in shapes]
    groups = {index: _Group([index], area) for index, area in enumerate(areas)}
    _measure_borders(outlines, groups)
    viable = _VIABLE_ISLAND * sum(areas) / count

    def turn(key: int) -> tuple[bool, float, int]:
        group = groups[key]
        return not group.borders and group.area >= viable, group.area, key

    queue = sorted(map(turn, groups))
    islands = []
    while len(groups) > count:
        *_, key = entry = heapq.heappop(queue)
        if key not in groups or entry != turn(key):
            continue
        borders = groups[key].borders
        if borders:
            host = max(borders, key=lambda other: borders[other] / groups[other].area)
        else:
            host = _nearest(key, groups, outlines)
            islands.append(max(groups[key].members, key=areas.__getitem__))
        _absorb(host, key, groups)
        heapq.heappush(queue, turn(host))

    members = (sorted(group.members, key=lambda member: -areas[member]) for group in groups.values())
    return sorted(members, key=min), islands


def _measure_borders(outlines: np.ndarray, groups: dict[int, _Group]) -> None:
    reach = shapely.buffer(outlines, _GAP, quad_segs=1)
    first, second = shapely.STRtree(outlines).query(reach, predicate="intersects")
    first, second = first[first < second], second[first < second]
    lengths = shapely.length(shapely.intersection(reach[first], shapely.boundary(outlines)[second]))
    for one, other, length in zip(first.tolist(), second.tolist(), lengths.tolist(), strict=True):
        if length > 4 * _GAP:  # more than a shared corner
            groups[one].borders[other] = groups[other].borders[one] = length


def _nearest(key: int, groups: dict[int, _Group], outlines: np.ndarray) -> int:
    owner = {member: other for other, group in groups.items() if other != key for member in group.members}
    others = list(owner)
    island = shapely.GeometryCollection(list(outlines[groups[key].members]))
    return owner[others[shapely.STRtree(outlines[others]).nearest(island)]]


def _absorb(host: int, key: int, groups: dict[int, _Group]) -> None:
    group = groups.pop(key)
    groups[host].members += group.members
    groups[host].area += group.area
    for other, length in group.borders.items():
        del groups[other].borders[key]
        if other != host:
            groups[host].borders[other] += length
            groups[other].borders[host] += length
