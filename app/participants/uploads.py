"""Receiving a location file. The routes read the body themselves, so that they can refuse a stranger before it."""

from typing import Any

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from app.core.errors import invalid
from app.geo import Regions
from app.geo.limits import MAX_FILE_BYTES
from app.participants import files
from app.participants.schemas import BuiltProfile

_FORM = {"type": "object", "required": ["file"], "properties": {"file": {"type": "string", "format": "binary"}}}
OPENAPI: dict[str, Any] = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}}


async def profile_from_upload(request: Request, regions: Regions, time_zone: str) -> BuiltProfile:
    request.state.max_body_bytes = MAX_FILE_BYTES
    async with request.form(max_files=1, max_fields=10) as form:
        upload = form.get("file")
        if not isinstance(upload, UploadFile):
            raise invalid("file", "Send the location file as the multipart field named file.")
        async with request.app.state.file_slots:
            return await run_in_threadpool(files.profile_in, upload.file, regions, time_zone)
