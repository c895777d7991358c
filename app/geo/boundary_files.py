"""A boundary or area file, as people save it."""

import re
from typing import IO

from app.geo.errors import GeoError, WrongFile, check_size
from app.geo.files import json_stream
from app.geo.files.documents import only_document
from app.geo.limits import MAX_DOCUMENT_BYTES

_WANTED = "Boundaries must be GeoJSON: a city portal or QGIS can export that from a shapefile or KML."
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def read_geojson(file: IO[bytes]) -> object:
    """The JSON in a seekable file, which may be packed. `boundary_regions` or `clip_area` checks what it holds."""
    with only_document(file, _WANTED) as document:
        if document.head.lstrip().startswith("<") or "{" not in document.head:
            raise WrongFile(f"This is not JSON. {_WANTED}")
        text = document.text.read(MAX_DOCUMENT_BYTES + 1)
        check_size(len(text), MAX_DOCUMENT_BYTES, "The file")
        # A guessed code page would garble the names of places without anyone being told.
        if byte := _NOT_UTF8.search(text):
            line = text.count("\n", 0, byte.start()) + 1
            raise GeoError(f"Line {line:,} is not UTF-8. Save the file with the encoding UTF-8.")
        return json_stream.whole(text)
