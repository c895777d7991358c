"""GeoJSON from before RFC 7946 may be in any coordinate system, which its `crs` member names."""

import re

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from shapely.geometry.base import BaseGeometry

from app.geo.earth import Floats, projected
from app.geo.errors import GeoError

# Only a code reaches PROJ, whose own syntax can name files to open.
_CODE = re.compile(r"\b(EPSG|ESRI)\b.*?(\d{4,6})$", re.IGNORECASE)
_WGS84 = re.compile(r"(CRS:?84h?|WGS ?84|\b4326)$", re.IGNORECASE)
_ASK_FOR_DEGREES = "Export the file in degrees of longitude and latitude (WGS 84, EPSG:4326)"


def in_degrees(shapes: list[BaseGeometry], crs: object) -> tuple[list[BaseGeometry], list[str]]:
    xy = shapely.get_coordinates(shapes)
    name = _name(crs)
    if name is None or _WGS84.search(name):
        if _are_degrees(xy):
            return shapes, []
        if _are_degrees(xy[:, ::-1]):
            raise GeoError("A latitude is beyond 90°. Are latitude and longitude swapped? GeoJSON has longitude first.")
        raise GeoError(f'The coordinates are not degrees. {_ASK_FOR_DEGREES}, or name their system in "crs".')

    transformer = _transformer(name)
    if _are_degrees(xy) and transformer.source_crs and transformer.source_crs.is_projected:
        return shapes, ['"crs" names a projection, but the coordinates look like degrees and were read as such.']
    shapes = [projected(shape, transformer) for shape in shapes]
    if not _are_degrees(shapely.get_coordinates(shapes)):
        raise GeoError(f'The coordinates do not fit the system that "crs" names. {_ASK_FOR_DEGREES}.')
    return shapes, []


def _are_degrees(xy: Floats) -> bool:
    return bool((np.abs(xy) <= (180, 90)).all())


def _name(crs: object) -> str | None:
    match crs:
        case str(name) | {"properties": {"name": str(name)}}:
            return name.strip()[:200] or None
        case {"properties": {"code": int(code)}} if 0 < code < 1_000_000:
            return f"EPSG:{code}"
    return None


def _transformer(name: str) -> Transformer:
    unknown = GeoError(f'"crs" does not name a known coordinate system by its EPSG code. {_ASK_FOR_DEGREES}.')
    if not (code := _CODE.search(name)):
        raise unknown
    try:
        system = CRS.from_authority(code[1].upper(), code[2])
        if not (system.is_projected or system.is_geographic):
            raise unknown
        return Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise unknown from None
