"""Polygons out of GeoJSON that anyone may have written, and back into GeoJSON that follows RFC 7946."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from app.geo.crs import in_degrees
from app.geo.earth import Floats
from app.geo.errors import GeoError, check_limit, listed, printable
from app.geo.limits import MAX_FEATURES, MAX_NESTING, MAX_VERTICES

_NOT_AREAS = ("Point", "MultiPoint", "LineString", "MultiLineString")


@dataclass(frozen=True)
class Feature:
    number: int
    id: str | None
    properties: dict[str, Any]
    shape: BaseGeometry

    def text(self, key: str | None) -> str:
        """A property as a name, or "" if it has none that could be one."""
        value = None if key is None else self.properties.get(key)
        is_code = isinstance(value, int | float) and abs(value) < 1e18
        return printable(str(value)) if isinstance(value, str) or is_code else ""


def read_features(geojson: object) -> tuple[list[Feature], list[str]]:
    """The features that have an area, in degrees but not repaired, and warnings."""
    if not isinstance(geojson, dict):
        raise GeoError("GeoJSON must be an object: a FeatureCollection, a Feature or a Polygon.")
    members = _list(geojson.get("features"), "features") if geojson.get("type") == "FeatureCollection" else [geojson]
    check_limit(len(members), MAX_FEATURES, "features")

    features, skipped, vertices = [], [], 0
    for number, member in enumerate(members, start=1):
        polygons = []
        for rings in _polygons(member, f"Feature {number}"):
            vertices += sum(map(len, rings))
            check_limit(vertices, MAX_VERTICES, "vertices")
            polygons.append(_polygon(rings, f"Feature {number}"))
        if polygons:
            features.append(_feature(number, member, polygons))
        else:
            skipped.append(str(number))
    if not features:
        raise GeoError("The GeoJSON has no Polygon or MultiPolygon. Points and lines have no area.")

    shapes, warnings = in_degrees([feature.shape for feature in features], geojson.get("crs"))
    for feature, shape in zip(features, shapes, strict=True):
        if _wraps_around(shape):
            raise GeoError(f"Feature {feature.number} crosses the 180th meridian. Cut it in two there.")
    if skipped:
        warnings.append(f"Left out features that are not polygons: number {listed(skipped)}.")
    return [replace(feature, shape=shape) for feature, shape in zip(features, shapes, strict=True)], warnings


def geometry_of(shape: BaseGeometry) -> dict[str, Any]:
    # Through text, because `mapping` gives tuples, which a stored copy would not equal.
    geometry: dict[str, Any] = json.loads(json.dumps(shapely.geometry.mapping(shapely.orient_polygons(shape))))
    return geometry


def _wraps_around(shape: BaseGeometry) -> bool:
    """An edge from 179.9° to −179.9° would be read as going the long way round. A box around the world means to."""
    west, south, east, north = shape.bounds
    if east - west < 350 or north - south > 90:
        return False
    steps = [np.abs(np.diff(ring.xy[0])) for ring in shapely.get_rings(shapely.get_parts(shape))]
    return any(((step > 350) & (step < 360)).any() for step in steps)


def _feature(number: int, member: dict[str, Any], polygons: list[Polygon]) -> Feature:
    identifier, properties = member.get("id"), member.get("properties")
    return Feature(
        number,
        identifier if isinstance(identifier, str) else None,
        properties if isinstance(properties, dict) else {},
        polygons[0] if len(polygons) == 1 else MultiPolygon(polygons),
    )


def _polygons(node: object, where: str, depth: int = 0) -> Iterator[list[list[Any]]]:
    """The rings of each polygon in a feature or geometry."""
    check_limit(depth, MAX_NESTING, "levels of nesting")
    match node:
        case None:
            pass
        case {"type": "Feature", **feature}:
            yield from _polygons(feature.get("geometry"), where, depth + 1)
        case {"type": "GeometryCollection", "geometries": geometries}:
            for geometry in _list(geometries, f"{where}: geometries"):
                yield from _polygons(geometry, where, depth + 1)
        case {"type": "Polygon" | "MultiPolygon" as kind, "coordinates": coordinates}:
            what = f"{where}: coordinates"
            for polygon in [coordinates] if kind == "Polygon" else _list(coordinates, what):
                if rings := [_list(ring, f"{where}: a ring") for ring in _list(polygon, what)]:
                    yield rings
        case {"type": kind} if kind in _NOT_AREAS:
            pass
        case {"type": "Topology"} | {"geometryType": _}:
            raise GeoError("This is TopoJSON or Esri JSON. Export it as GeoJSON.")
        case _:
            raise GeoError(f'{where} is not GeoJSON: it needs a "type" spelled like "Polygon", and "coordinates".')


def _polygon(rings: list[list[Any]], where: str) -> Polygon:
    shell, *holes = (_ring(ring, where) for ring in rings)
    return Polygon(shell, holes)


def _ring(positions: list[Any], where: str) -> Floats:
    try:
        ring = np.array([_position(position) for position in positions])
    except (TypeError, ValueError, OverflowError):
        raise GeoError(f"{where}: a ring must be a list of [longitude, latitude] positions.") from None
    if not np.isfinite(ring).all():
        raise GeoError(f"{where} has a coordinate that is not a finite number.")
    if len(ring) < 3:
        raise GeoError(f"{where} has a ring with fewer than three corners.")
    return ring


def _position(position: Any) -> tuple[float, float]:
    match position:
        case [x, y, *_] if not isinstance(x, bool) and not isinstance(y, bool):
            return float(x), float(y)
    raise TypeError


def _list(value: object, what: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise GeoError(f"{what} must be a list.")
    return list(value)
