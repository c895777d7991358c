from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from app.campaigns.uploads import OPENAPI, received_file
from app.core.http import AsParticipant, AsRequester, Bearer, DatabaseHandle, DbSession, api_router, identify
from app.core.slots import in_session
from app.core.wire import Out
from app.media import service, uploads
from app.tasks import views as tasks

router = api_router("photos")

_A_JPEG: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {service.JPEG: {}}}}}


class NewPhoto(Out):
    id: str = Field(description="The value of a `photo` field.")


@router.post("/me/media", status_code=201, openapi_extra=OPENAPI)
async def upload_photo(request: Request, database: DatabaseHandle, bearer: Bearer) -> NewPhoto:
    """Only a smaller, upright copy with no metadata is kept. Sending the same file again gives the same id."""
    token = bearer.credentials if bearer else None
    participant = await in_session(request, lambda db: identify(request, db, token, "participant"))
    slot = request.app.state.photo_slots.one_for(participant.campaign_id)
    async with received_file(request, database.settings.max_body_bytes) as file, slot:
        return NewPhoto(id=await run_in_threadpool(uploads.take_in, database, participant, file))


@router.get("/me/media/{media_id}", **_A_JPEG)
def get_own_photo(db: DbSession, database: DatabaseHandle, participant: AsParticipant, media_id: str) -> Response:
    return service.shown(database, service.file_of(db, service.own(participant.id), media_id))


@router.get("/tasks/{task_id}/media/{media_id}", **_A_JPEG)
def get_released_photo(
    db: DbSession, database: DatabaseHandle, requester: AsRequester, task_id: str, media_id: str
) -> Response:
    """By the value of a released reading's `photo` field."""
    task = tasks.get(db, requester, task_id)
    return service.shown(database, service.file_of(db, service.released(task.id), media_id))
