"""The `regions` object of the API, in any of its three kinds."""

from collections.abc import Mapping
from typing import Any

from app.geo.boundaries import boundary_regions
from app.geo.errors import GeoError
from app.geo.rectangles import balanced_regions, grid_regions
from app.geo.regions import Regions


def regions_from_spec(spec: Mapping[str, Any]) -> tuple[Regions, list[str]]:
    """The regions, and warnings."""
    match spec:
        case {"kind": "grid", "bbox": bbox, "rows": int(rows), "cols": int(cols)}:
            return grid_regions(bbox, rows, cols), []
        case {"kind": "geojson", "features": features}:
            return boundary_regions(features, spec.get("name_property"), spec.get("merge_to"))
        case {"kind": "balanced", "bbox": bbox, "count": int(count), "points": points}:
            lat, lon = [point["lat"] for point in points], [point["lon"] for point in points]
            return balanced_regions(bbox, count, lat, lon), []
    raise GeoError("regions must be a grid (bbox, rows, cols), geojson (features) or balanced (bbox, count, points).")
