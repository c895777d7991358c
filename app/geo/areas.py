"""The area that a requester draws for a task, cut along the campaign's regions."""

from collections.abc import Mapping
from typing import Any

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from app.geo.boundaries import feature_names
from app.geo.earth import METRE, area_m2, polygons_of, surface
from app.geo.errors import GeoError
from app.geo.geojson import geometry_of, read_features
from app.geo.regions import Regions
from app.geo.repair import without_crossings
from app.geo.spots import spread

_WORTH_A_WARNING = 0.001


class Area:
    def __init__(self, parts: Mapping[str, BaseGeometry]) -> None:
        self._parts = dict(parts)
        self.square_metres = {region_id: area_m2(part) for region_id, part in parts.items()}

    def spots(self, region_id: str, count: int) -> list[tuple[float, float]]:
        """Latitudes and longitudes spread evenly over the area's part in that region."""
        return spread(_core(self._parts[region_id]), count)

    def to_geojson(self) -> dict[str, Any]:
        """A Polygon or MultiPolygon."""
        return geometry_of(shapely.union_all(list(self._parts.values())))


def clip_area(geojson: object, regions: Regions) -> tuple[Area, list[str]]:
    """What lies inside the campaign of all the polygons in `geojson`, and warnings."""
    features, warnings = read_features(geojson)
    shapes, crossings = without_crossings([feature.shape for feature in features], feature_names(features))
    warnings += crossings
    drawn = shapely.union_all(shapes)

    area = Area(_parts(drawn, regions))
    if not area.square_metres:
        raise GeoError(_why_nothing_is_left(drawn, regions))
    outside = 1 - sum(area.square_metres.values()) / area_m2(drawn)
    if outside > _WORTH_A_WARNING:
        warnings.append(f"{outside:.1%} of the area is outside the campaign's regions and was cut off.")
    return area, warnings


def _parts(drawn: BaseGeometry, regions: Regions) -> dict[str, BaseGeometry]:
    parts = {region_id: surface(drawn.intersection(shape)) for region_id, shape in regions.shapes.items()}
    return {region_id: part for region_id, part in parts.items() if _core(part)}


def _core(part: BaseGeometry) -> list[Polygon]:
    """The part less a metre all round: nothing is left of a sliver, and no spot falls on a region's edge."""
    return polygons_of(part.buffer(-METRE, quad_segs=2))


def _why_nothing_is_left(drawn: BaseGeometry, regions: Regions) -> str:
    if not _core(drawn):
        return "The area is too small: it must be over two metres across."
    if _parts(shapely.transform(drawn, lambda xy: xy[:, ::-1]), regions):
        return "The area is outside the campaign. Are latitude and longitude swapped? GeoJSON has longitude first."
    return "The area is outside the campaign's regions."
