"""A posted form as the values that the API's models take, so that both refuse the same input in the same words."""

import math
import re
from collections.abc import AsyncIterator, Iterator
from datetime import datetime
from decimal import Decimal
from typing import IO, Annotated, TypeVar
from zoneinfo import ZoneInfo

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData, UploadFile

from app.campaigns.regions import geo_errors_in
from app.core.errors import invalid
from app.core.faults import refusal_for
from app.core.slots import campaign_of
from app.geo import checked_box, read_shapes, read_sites
from app.geo.earth import BBox
from app.geo.limits import MAX_REGIONS
from app.geo.site_lists import ListedSite
from app.web.numbers import meanings_of

Model = TypeVar("Model", bound=BaseModel)

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_MOST_INPUTS = MAX_REGIONS + 3000


class Form:
    """A blank input is None."""

    def __init__(self, data: FormData) -> None:
        self._data = data
        self._shapes: dict[str, object] = {}
        self._sites: dict[str, list[ListedSite]] = {}
        self.warnings: list[str] = []
        """What was skipped or guessed in its files."""

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._data if not _UNSTORABLE.search(name))

    def text(self, name: str) -> str | None:
        value = self._data.get(name, "")
        if not isinstance(value, str) or _UNSTORABLE.search(value):
            raise invalid(name, "This must be plain text, without a NUL character.")
        return value.replace("\r\n", "\n").strip() or None

    def decimal(self, name: str, *, largest: float = math.inf) -> Decimal | None:
        """Exact, as money must be. `largest` only settles whether 40.350 has decimals: the models check ranges."""
        if (text := self.text(name)) is None:
            return None
        match meanings_of(text):
            case [value]:
                return value
            case [small, large] if "." in text and abs(large) > largest:
                return small
            case [small, large]:
                raise invalid(name, f"Do you mean {large:f} or {small.normalize():f}? Type it that way.")
        raise invalid(name, "Enter a number, such as 12 or 0.5.")

    def number(self, name: str, *, largest: float = math.inf) -> int | float | None:
        if (value := self.decimal(name, largest=largest)) is None:
            return None
        return int(value) if value == int(value) else float(value)

    def flag(self, name: str) -> bool:
        return name in self._data

    def instant(self, name: str, zone: str) -> datetime | None:
        if (text := self.text(name)) is None:
            return None
        try:
            time = datetime.fromisoformat(text)
        except ValueError:
            raise invalid(name, "Enter a date and a time.") from None
        return time.replace(tzinfo=time.tzinfo or ZoneInfo(zone))

    def box(self) -> BBox:
        edges = [self.number(f"bbox[{edge}]", largest=180) for edge in range(4)]
        if None in edges:
            raise invalid("bbox", "Give all four edges of the box.")
        with geo_errors_in("bbox"):
            return checked_box([edge for edge in edges if edge is not None])

    def file(self, name: str) -> IO[bytes]:
        upload = self._data.get(name)
        if not isinstance(upload, UploadFile) or not upload.filename:
            raise invalid(name, "Choose a file.")
        return upload.file

    def geojson(self, name: str) -> object:
        if name not in self._shapes:
            with geo_errors_in(name):
                self._shapes[name], warnings = read_shapes(self.file(name), self.text("layer"), self.text("crs"))
            self.warnings += warnings
        return self._shapes[name]

    def sites(self, name: str) -> list[ListedSite]:
        if name not in self._sites:
            with geo_errors_in(name):
                self._sites[name], warnings = read_sites(self.file(name), self.text("sites_crs"))
            self.warnings += warnings
        return self._sites[name]


_FILE_READERS = {"features": Form.geojson, "area": Form.geojson, "spots": Form.sites}


async def posted(request: Request) -> AsyncIterator[Form]:
    async with request.form(max_files=4, max_fields=_MOST_INPUTS) as data:
        form = Form(data)
        # A file of shapes can take seconds, so it is read before the route has a session, and with it a lock.
        # Only a caller who was let in to a route for large bodies has been given a limit of their own.
        for name, read in _FILE_READERS.items() if hasattr(request.state, "max_body_bytes") else ():
            if getattr(data.get(name), "filename", None):
                async with request.app.state.large_body_slots.one_for(await campaign_of(request)):
                    await run_in_threadpool(read, form, name)
        yield form


Posted = Annotated[Form, Depends(posted)]


def filled(**values: object) -> dict[str, object]:
    """Without the blanks, which then take the model's defaults."""
    return {name: value for name, value in values.items() if value is not None}


def validated(model: type[Model], values: dict[str, object]) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise refusal_for(error.errors()) from None
