"""A campaign's regions, and which of them a point falls in."""

import math
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from app.geo.earth import BBox, area_m2, distance_m, squeeze
from app.geo.errors import GeoError, printable
from app.geo.geojson import geometry_of, read_features

_DRAWING_PIXELS = 2_000


class Regions:
    """Shapes that don't overlap, with the ids r0, r1, ... in the order given. Safe to share between threads."""

    def __init__(self, shapes: Sequence[BaseGeometry], names: Sequence[str], parts: Sequence[list[str]] = ()) -> None:
        """`parts` has, for each region, the names of the neighbours that were merged into it."""
        self.ids = tuple(f"r{index}" for index in range(len(shapes)))
        self.names = dict(zip(self.ids, names, strict=True))
        self.parts = dict(zip(self.ids, parts or [[] for _ in shapes], strict=True))
        self.shapes = dict(zip(self.ids, shapes, strict=True))
        self._shapes = np.array(shapes)
        self._bounds = shapely.bounds(self._shapes)
        west, south, east, north = shapely.total_bounds(self._shapes).tolist()
        self.bbox: BBox = (west, south, east, north)
        shapely.prepare(self._shapes)
        # GEOS indexes a prepared shape on first use, and does so outside the GIL.
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self.ids)

    def __reduce__(self) -> tuple[Any, ...]:
        return Regions, (list(self.shapes.values()), list(self.names.values()), list(self.parts.values()))

    def locate(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.int64]:
        """Each point's region as an index into `ids`, or -1. A shared edge belongs to the later region."""
        y, x = np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)
        found = np.full(len(x), -1, dtype=np.int64)
        # The points are indexed, not the regions: making a shapely point of each would cost more than testing it.
        by_x = np.argsort(x)
        x, y = x[by_x], y[by_x]
        west, south, east, north = self._bounds.T
        starts, stops = np.searchsorted(x, west), np.searchsorted(x, east, side="right")
        for region in np.flatnonzero(starts < stops).tolist():
            strip = y[starts[region] : stops[region]]
            near = starts[region] + np.flatnonzero((south[region] <= strip) & (strip <= north[region]))
            with self._lock:
                inside = shapely.intersects_xy(self._shapes[region], x[near], y[near])
            found[by_x[near[inside]]] = region
        return found

    def centre(self, region_id: str) -> tuple[float, float]:
        """Latitude and longitude of a point inside the region: its centroid, unless that lies outside."""
        return self._centres[region_id]

    def metres_outside(self, region_id: str, lat: float, lon: float) -> float:
        with self._lock:
            if shapely.intersects_xy(self.shapes[region_id], lon, lat):
                return 0.0
        scale = np.array([squeeze(lat), 1])
        nearby = shapely.transform(self.shapes[region_id], lambda xy: (xy - (lon, lat)) * scale)
        east, north = shapely.get_coordinates(shapely.shortest_line(nearby, shapely.Point(0, 0)))[0] / scale
        return distance_m(lat, lon, min(max(lat + north, -90), 90), lon + east)

    def to_geojson(self, simplified: bool = False) -> dict[str, Any]:
        """An RFC 7946 FeatureCollection. The simplified one is for drawing, not for locating points."""
        features = [
            {
                "type": "Feature",
                "id": region_id,
                "properties": {
                    "name": self.names[region_id],
                    "centre": list(reversed(self.centre(region_id))),
                    "area_m2": round(area_m2(shape), 1),
                    **({"parts": self.parts[region_id]} if len(self.parts[region_id]) > 1 else {}),
                },
                "geometry": geometry_of(self._outline(shape) if simplified else shape),
            }
            for region_id, shape in self.shapes.items()
        ]
        return {"type": "FeatureCollection", "bbox": list(self.bbox), "features": features}

    @classmethod
    def from_geojson(cls, geojson: object) -> Self:
        """The inverse of `to_geojson`. Nothing is repaired: other files go through `boundary_regions`."""
        features, _ = read_features(geojson)
        by_id = {feature.id: feature for feature in features}
        try:
            ordered = [by_id[f"r{index}"] for index in range(len(features))]
        except KeyError:
            raise GeoError("These are not a campaign's regions, whose ids are r0, r1 and so on.") from None
        listed = (feature.properties.get("parts") for feature in ordered)
        parts = [[printable(str(name)) for name in names] if isinstance(names, list) else [] for names in listed]
        return cls([feature.shape for feature in ordered], [feature.text("name") for feature in ordered], parts)

    @cached_property
    def _centres(self) -> dict[str, tuple[float, float]]:
        shapes = self._shapes
        centroids = shapely.centroid(shapes)
        with self._lock:
            inside = shapely.contains(shapes, centroids)
        centres = np.where(inside, centroids, shapely.point_on_surface(shapes))
        return {region_id: (centre.y, centre.x) for region_id, centre in zip(self.ids, centres, strict=True)}

    def _outline(self, shape: BaseGeometry) -> BaseGeometry:
        west, south, east, north = self.bbox
        pixel = max(east - west, north - south) / _DRAWING_PIXELS
        decimals = 1 - math.floor(math.log10(pixel))
        return shapely.transform(shape.simplify(pixel), lambda xy: xy.round(decimals))
