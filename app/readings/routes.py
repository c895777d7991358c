from fastapi import Response

from app.core.http import AsParticipant, DbSession, api_router
from app.readings import service
from app.readings.schemas import ReadingsIn, Results

router = api_router("me")


@router.post("/me/readings", response_model=Results)
def upload_readings(db: DbSession, participant: AsParticipant, request: ReadingsIn) -> Response:
    """Safe to send again: a reading that was accepted before is answered with `duplicate`."""
    results = Results(results=service.upload(db, participant, request.readings))
    # Given the model, FastAPI would validate it again in another thread, while the transaction waits.
    return Response(results.model_dump_json(exclude_none=True), media_type="application/json")
