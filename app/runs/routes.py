from fastapi import Response

from app.core.database import fetch
from app.core.http import AsAdmin, DatabaseHandle, DbSession, api_router
from app.core.paging import Page, PagingQuery
from app.core.permissions import viewers_too
from app.runs import inspection, publishing, service, trials
from app.runs.models import Run, Trial
from app.runs.schemas import BundleOut, PartOut, RunDetail, RunIn, RunOut, TrialIn, TrialOut

router = api_router("runs")


@router.post("/campaigns/{campaign_id}/runs", status_code=202)
def start_run(db: DbSession, admin: AsAdmin, campaign_id: str, request: RunIn | None = None) -> RunOut:
    """Opens a round if none is open. A later run in the round tops it up."""
    return RunOut.model_validate(service.start(db, admin, campaign_id, request or RunIn()))


@router.get("/campaigns/{campaign_id}/runs")
@viewers_too
def list_runs(db: DbSession, _: AsAdmin, campaign_id: str, paging: PagingQuery) -> Page[RunOut]:
    return service.list_runs(db, campaign_id, paging)


@router.get("/runs/{run_id}")
@viewers_too
def get_run(db: DbSession, _: AsAdmin, run_id: str) -> RunDetail:
    """While it is in review, its figures are those that publishing would give now."""
    return publishing.as_it_stands(db, fetch(db, Run, run_id))[0]


@router.get("/runs/{run_id}/parts")
def list_parts(
    db: DbSession, database: DatabaseHandle, admin: AsAdmin, run_id: str, paging: PagingQuery
) -> Page[PartOut]:
    """Each part's problem and plan, in the file formats. Reading them is audited."""
    return inspection.list_parts(db, database, admin, run_id, paging)


@router.get("/runs/{run_id}/bundles")
def list_bundles(
    db: DbSession, database: DatabaseHandle, admin: AsAdmin, run_id: str, paging: PagingQuery
) -> Page[BundleOut]:
    """Reading them is audited."""
    return inspection.list_bundles(db, database, admin, run_id, paging)


@router.post("/runs/{run_id}/publish", response_model=RunDetail)
def publish_run(db: DbSession, database: DatabaseHandle, admin: AsAdmin, run_id: str) -> Response:
    """Answers once the run is published. A large one goes on being published if the caller hangs up."""

    def answer(run: Run) -> Response:
        return Response(RunDetail.model_validate(run).model_dump_json(), media_type="application/json")

    return publishing.publish_and_answer(db, admin, run_id, database.settings.batch_rows, answer)


@router.post("/runs/{run_id}/reject")
def reject_run(db: DbSession, admin: AsAdmin, run_id: str) -> RunDetail:
    return RunDetail.model_validate(service.reject(db, admin, run_id))


@router.post("/campaigns/{campaign_id}/trials", status_code=202)
def start_trial(db: DbSession, admin: AsAdmin, campaign_id: str, request: TrialIn | None = None) -> TrialOut:
    """What a run would give now under these settings. It opens no round and publishes nothing."""
    return trials.start(db, admin, campaign_id, request or TrialIn())


@router.get("/campaigns/{campaign_id}/trials")
@viewers_too
def list_trials(db: DbSession, _: AsAdmin, campaign_id: str, paging: PagingQuery) -> Page[TrialOut]:
    """The latest twenty are kept."""
    return trials.list_trials(db, campaign_id, paging)


@router.get("/trials/{trial_id}")
@viewers_too
def get_trial(db: DbSession, _: AsAdmin, trial_id: str) -> TrialOut:
    return TrialOut.model_validate(fetch(db, Trial, trial_id))
