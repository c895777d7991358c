from app.core.http import AsParticipant, DbSession, api_router
from app.readings import service
from app.readings.schemas import ReadingsIn, Results

router = api_router("me")


@router.post("/me/readings", response_model_exclude_none=True)
def upload_readings(db: DbSession, participant: AsParticipant, request: ReadingsIn) -> Results:
    """Safe to send again: a reading that was accepted before is answered with `duplicate`."""
    return Results(results=service.upload(db, participant, request.readings))
