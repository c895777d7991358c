"""Runs and trial runs, which share their review."""

from fastapi import Request, Response
from sqlalchemy.orm import Session

from app.allocation import ALGORITHMS
from app.campaigns.models import Campaign
from app.campaigns.regions import regions_of
from app.core.database import fetch
from app.core.http import DatabaseHandle, DbSession
from app.core.paging import Paging
from app.core.permissions import viewers_too
from app.core.tokens import StaffRole
from app.rounds import spending
from app.rounds.models import Round
from app.runs import inspection, publishing, trials
from app.runs import service as runs
from app.runs.models import Run, Trial
from app.runs.remarks import HIGH_EXPOSURE
from app.runs.review import MOST_PEOPLE_COMPARED
from app.runs.schemas import TRIED, RunIn, TrialIn, TrialOut
from app.web.admin import labels
from app.web.admin.campaign_form import settings_in
from app.web.admin.frame import TheCampaign, campaign_page, requester_names
from app.web.forms import Posted, filled, validated
from app.web.rendering import go_to
from app.web.routing import Rows, page_router
from app.web.sessions import AdminSession

router = page_router("/admin")

_ALL_TRIALS = Paging(cursor=None, limit=trials.KEPT)


@router.post("/campaigns/{campaign_id}/runs")
def start_run(db: DbSession, admin: AdminSession, campaign_id: str, form: Posted) -> Response:
    run = runs.start(db, admin, campaign_id, validated(RunIn, filled(algorithm=form.text("algorithm"))))
    return go_to(f"/admin/runs/{run.id}")


@router.get("/runs/{run_id}")
@viewers_too
def review_run(
    request: Request, db: DbSession, database: DatabaseHandle, admin: AdminSession, run_id: str, rows: Rows
) -> Response:
    run = fetch(db, Run, run_id)
    campaign = db.get_one(Campaign, run.campaign_id)
    detail, no_longer_fitting = publishing.as_it_stands(db, run)
    manages = admin.oversees(campaign.id, StaffRole.MANAGER)
    has_bundles = manages and run.review is not None and not run.snapshot_deleted
    return campaign_page(
        request,
        db,
        campaign,
        "run.html",
        run=detail,
        manages=manages,
        no_longer_fitting=no_longer_fitting,
        round=db.get_one(Round, run.round_id),
        bundles=inspection.list_bundles(db, database, admin, run.id, rows) if has_bundles else None,
        spending=spending.of_campaign(db, campaign),
        **_for_findings(db, campaign),
    )


@router.get("/runs/{run_id}/status")
@viewers_too
def run_status(db: DbSession, _: AdminSession, run_id: str) -> dict[str, str | float]:
    run = fetch(db, Run, run_id)
    return {"status": run.status, "progress": run.progress}


@router.post("/runs/{run_id}/publish")
def publish_run(db: DbSession, database: DatabaseHandle, admin: AdminSession, run_id: str) -> Response:
    batch_rows = database.settings.batch_rows
    return publishing.publish_and_answer(db, admin, run_id, batch_rows, lambda run: go_to(f"/admin/runs/{run.id}"))


@router.post("/runs/{run_id}/reject")
def reject_run(db: DbSession, admin: AdminSession, run_id: str) -> Response:
    return go_to(f"/admin/runs/{runs.reject(db, admin, run_id).id}")


@router.get("/campaigns/{campaign_id}/trials")
@viewers_too
def list_trials(request: Request, db: DbSession, campaign: TheCampaign) -> Response:
    found = trials.list_trials(db, campaign.id, _ALL_TRIALS).items
    return campaign_page(request, db, campaign, "trials.html", trials=found, labels=labels, algorithms=ALGORITHMS)


@router.post("/campaigns/{campaign_id}/trials")
def start_trial(db: DbSession, admin: AdminSession, campaign_id: str, form: Posted) -> Response:
    tried = {name: value for name, value in settings_in(form).items() if name in TRIED}
    return go_to(f"/admin/trials/{trials.start(db, admin, campaign_id, validated(TrialIn, tried)).id}")


@router.get("/trials/{trial_id}")
@viewers_too
def show_trial(request: Request, db: DbSession, _: AdminSession, trial_id: str) -> Response:
    trial = TrialOut.model_validate(fetch(db, Trial, trial_id))
    campaign = db.get_one(Campaign, trial.campaign_id)
    return campaign_page(
        request,
        db,
        campaign,
        "trial.html",
        trial=trial,
        trials=trials.list_trials(db, campaign.id, _ALL_TRIALS).items,
        labels=labels,
        **_for_findings(db, campaign),
    )


@router.get("/trials/{trial_id}/status")
@viewers_too
def trial_status(db: DbSession, _: AdminSession, trial_id: str) -> dict[str, str]:
    return {"status": fetch(db, Trial, trial_id).status}


def _for_findings(db: Session, campaign: Campaign) -> dict[str, object]:
    regions = regions_of(db, campaign)
    return {
        "regions": regions.to_geojson(simplified=True),
        "region_names": regions.names,
        "requesters": requester_names(db, campaign),
        "algorithms": ALGORITHMS,
        "high_exposure": HIGH_EXPOSURE,
        "most_people_compared": MOST_PEOPLE_COMPARED,
    }
