"""Receiving a file through the API, and turning one of boundaries or of an area into GeoJSON."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any, BinaryIO

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field
from starlette.datastructures import UploadFile

from app.core.errors import Code, Refusal, invalid
from app.core.slots import campaign_of
from app.core.wire import Out
from app.geo import GeoError, TooLarge, read_shapes
from app.geo.geojson import collection_of, read_corridor, read_features

_FORM = {"type": "object", "required": ["file"], "properties": {"file": {"type": "string", "format": "binary"}}}
OPENAPI: dict[str, Any] = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}}


class ConvertedFile(Out):
    geojson: dict[str, Any] = Field(description="A FeatureCollection in degrees, for `regions.features` or `area`.")
    warnings: list[str] = Field(description="What was skipped or guessed.")


@asynccontextmanager
async def received_file(request: Request, most_bytes: int) -> AsyncIterator[BinaryIO]:
    """The multipart field `file`. Only for a caller who has been let in."""
    request.state.max_body_bytes = most_bytes
    async with request.form(max_files=1, max_fields=10) as form:
        upload = form.get("file")
        if not isinstance(upload, UploadFile):
            raise invalid("file", "Send the file as the multipart field named file.")
        yield upload.file


@contextmanager
def file_errors() -> Iterator[None]:
    try:
        yield
    except TooLarge as error:
        raise Refusal(Code.TOO_LARGE, str(error), fields={"file": str(error)}) from None
    except GeoError as error:
        raise invalid("file", str(error)) from None


async def geojson_from_upload(request: Request, layer: str | None, crs: str | None) -> ConvertedFile:
    state = request.app.state
    async with (
        received_file(request, state.database.settings.max_body_bytes) as file,
        state.large_body_slots.one_for(await campaign_of(request)),
    ):
        return await run_in_threadpool(_converted, file, layer, crs)


def _converted(file: BinaryIO, layer: str | None, crs: str | None) -> ConvertedFile:
    with file_errors():
        geojson, skipped = read_shapes(file, layer, crs)
        features, warnings = read_corridor(geojson)
        if not features:
            features, warnings = read_features(geojson)
    return ConvertedFile(geojson=collection_of(features), warnings=skipped + warnings)
