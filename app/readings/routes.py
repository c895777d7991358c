from fastapi import Request, Response
from sqlalchemy.orm import Session

from app.core.bodies import large_body
from app.core.http import FOR_PARTICIPANTS, TAKES_A_TOKEN, AsParticipant, DbSession, api_router, as_participant
from app.core.paging import Page, PagingQuery
from app.core.tokens import Caller
from app.readings import service
from app.readings.schemas import MOST_READINGS, Correction, OwnReading, ReadingsIn, Results

router = api_router("me")


@router.post("/me/readings", response_model=Results, dependencies=[FOR_PARTICIPANTS], openapi_extra=TAKES_A_TOKEN)
@large_body(values=200 * MOST_READINGS, by_item=True)
async def upload_readings(http: Request, request: ReadingsIn) -> Response:
    """Safe to send again: a reading that was accepted before is answered with `duplicate`."""

    def answer(db: Session, participant: Caller) -> Response:
        results = Results(results=service.upload(db, participant, request.readings))
        return Response(results.model_dump_json(exclude_none=True), media_type="application/json")

    return await as_participant(http, answer)


@router.get("/me/readings")
def list_own_readings(db: DbSession, participant: AsParticipant, paging: PagingQuery) -> Page[OwnReading]:
    """Those of the open round, which can still be corrected."""
    return service.correctable(db, participant, paging)


@router.put("/me/readings/{unit_id}")
@large_body()
def correct_reading(db: DbSession, participant: AsParticipant, unit_id: str, request: Correction) -> OwnReading:
    """Replaces the values of a reading that was accepted, until its round closes."""
    return service.correct(db, participant, unit_id, request)
