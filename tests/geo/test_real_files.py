"""Files that apps and city portals wrote, held to the figures that come with them."""

import re

import pytest
import shapely

from app.geo import boundary_regions, grid_regions, read_geojson, visits_in_file
from app.geo.earth import polygons_of
from tests.shared_data import SHARED, needs_shared

pytestmark = needs_shared


def stated(folder, column):
    """Each file of the folder, and the number in that column of its table of sources."""
    lines = (SHARED / folder / "SOURCES.md").read_text(encoding="utf-8").splitlines()
    rows = [line.split("|")[1:] for line in lines if re.match(r"\| `[\w/-]+\.\w+` ", line)]
    figures = {SHARED / folder / row[0].strip(" `"): int(row[column].split()[0]) for row in rows}
    assert set(figures) == {path for path in (SHARED / folder).rglob("*.*") if path.suffix != ".md"}
    return figures


def regions_of(path, **options):
    with path.open("rb") as file:
        return boundary_regions(read_geojson(file), **options)


def test_every_location_file_gives_its_number_of_points():
    world = grid_regions([-180, -90, 180, 90], 1, 1)
    for path, points in stated("location-files", column=3).items():
        with path.open("rb") as file:
            assert visits_in_file(file, world).used == points, path.name


def test_every_boundary_file_gives_its_number_of_valid_regions():
    for path, count in stated("boundaries", column=1).items():
        shapes = list(regions_of(path)[0].shapes.values())
        assert len(shapes) == count, path.name
        assert shapely.is_valid(shapes).all()
        assert shapely.union_all(shapes).area == pytest.approx(shapely.area(shapes).sum(), rel=1e-9)


def test_pittsburgh_merges_to_eight_connected_regions():
    path = SHARED / "boundaries/pittsburgh.geojson"
    neighbourhoods, merged = regions_of(path)[0], regions_of(path, merge_to=8)[0]
    assert len(merged) == 8
    # Some neighbourhoods include an island, so it is their main parts that must hang together.
    mains = [max(polygons_of(shape), key=shapely.area).point_on_surface() for shape in neighbourhoods.shapes.values()]
    for shape in merged.shapes.values():
        assert sum(part.intersects(mains).any() for part in polygons_of(shape)) == 1
