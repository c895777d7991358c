from datetime import timedelta
from typing import Annotated, Literal

from fastapi import BackgroundTasks, Depends, Query, Request, Response
from sqlalchemy.orm import Session

from app.assignments import reclaiming
from app.audit.schemas import AuditEntryOut, AuditQuery
from app.campaigns import service as campaigns
from app.campaigns.models import Campaign
from app.campaigns.regions import regions_of
from app.campaigns.schemas import CampaignChanges, CampaignOut
from app.core.bodies import VALUES_IN_A_MAP, large_body
from app.core.http import (
    TAKES_A_TOKEN,
    AsAdmin,
    AsParticipant,
    Bearer,
    DatabaseHandle,
    DbSession,
    api_router,
    as_participant,
    identify,
)
from app.core.paging import Page
from app.core.permissions import admins_only
from app.core.slots import in_session
from app.core.tokens import Caller
from app.geo import Regions
from app.participants import activity, uploads
from app.participants import service as participants
from app.participants.schemas import (
    MOST_TIME,
    VALUES_IN_A_PROFILE,
    AcceptanceIn,
    BuiltProfile,
    OwnOutlook,
    ParticipantChanges,
    ProfileIn,
    Proposal,
)
from app.rounds import service as rounds
from app.rounds.schemas import CloseIn, Reclaimed, ReclaimIn, RoundOut
from app.workflows import (
    assignment,
    audit_log,
    campaign_end,
    campaign_export,
    campaign_settings,
    changes_of_mind,
    closing,
    erasure,
    personal_export,
)
from app.workflows.schemas import AssignmentOut, DeclineIn, Me, PersonalExport

assignment_router = api_router("me")
me_router = api_router("me")
campaigns_router = api_router("campaigns")
rounds_router = api_router("rounds")
audit_router = api_router("audit")


def _note_the_look(request: Request, db: DbSession, participant: AsParticipant, later: BackgroundTasks) -> None:
    if activity.is_look_worth_noting(db, participant.id):
        later.tasks.append(activity.noting_the_look(request, participant.id))


@assignment_router.get(
    "/me/assignment",
    response_model=AssignmentOut,
    responses={304: {"description": "Nothing has changed."}},
    # Declared as parameters, these two would take a seventh of an unchanged answer's time.
    openapi_extra={
        **TAKES_A_TOKEN,
        "parameters": [
            {"name": "if-none-match", "in": "header", "required": False, "schema": {"type": "string", "default": ""}}
        ],
    },
)
async def get_assignment(request: Request) -> Response:
    def answer(db: Session, participant: Caller) -> Response:
        look = assignment.look(db, participant)
        headers = {"ETag": f'"{look.fingerprint}"', "Cache-Control": "private, no-cache"}
        later = activity.noting_the_look(request, participant.id) if look.is_worth_noting else None
        if headers["ETag"] in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers, background=later)
        return Response(look.body(), media_type="application/json", headers=headers, background=later)

    return await as_participant(request, answer)


@me_router.post("/me/assignment/decline")
@large_body(values=2 * MOST_TIME)
def decline_assignment(db: DbSession, participant: AsParticipant, request: DeclineIn | None = None) -> AssignmentOut:
    """Withdraw from some or all undone units, and from this round's top-ups. What is done is still paid."""
    changes_of_mind.decline(db, participant, request.unit_ids if request else None)
    return assignment.assignment_of(db, participant)


@me_router.get("/me", dependencies=[Depends(_note_the_look)])
def get_me(db: DbSession, participant: AsParticipant) -> Me:
    return changes_of_mind.me(db, participants.signed_in(db, participant))


@me_router.patch("/me")
def change_me(db: DbSession, participant: AsParticipant, changes: ParticipantChanges) -> Me:
    """If the work that the participant holds no longer fits, all their undone units are withdrawn."""
    return changes_of_mind.change_settings(db, participant, changes)


@me_router.post("/me/consent")
def accept_consent(db: DbSession, participant: AsParticipant, request: AcceptanceIn) -> Me:
    """Accept the text in `consent` of `GET /me`. A version that is no longer in force is refused."""
    return changes_of_mind.accept_consent(db, participant, request.version)


@me_router.delete("/me", status_code=204)
def erase_me(db: DbSession, participant: AsParticipant) -> None:
    """Delete everything but pay that is due, which stays with its `payout_reference`."""
    erasure.erase(db, participant)


@me_router.put("/me/profile")
@large_body(values=VALUES_IN_A_PROFILE)
def replace_profile(db: DbSession, participant: AsParticipant, request: ProfileIn) -> Me:
    return changes_of_mind.change_profile(db, participant, request)


@me_router.post("/me/outlook")
def preview_change(db: DbSession, participant: AsParticipant, proposal: Proposal) -> OwnOutlook:
    """What other thresholds or regions would mean, and how much work they would withdraw. Nothing is stored."""
    return changes_of_mind.preview(db, participant, proposal)


@me_router.post("/me/profile/file", openapi_extra=uploads.OPENAPI)
async def replace_profile_from_file(request: Request, bearer: Bearer) -> Me:
    """The file is reduced to a profile and not kept."""
    caller, built = await _read_own_file(request, bearer)
    return await in_session(request, lambda db: changes_of_mind.adopt_profile(db, caller, built), write=True)


@me_router.post("/me/profile/file/preview", openapi_extra=uploads.OPENAPI)
async def preview_own_profile_from_file(request: Request, bearer: Bearer) -> BuiltProfile:
    """The profile in a location file. Nothing is stored."""
    return (await _read_own_file(request, bearer))[1]


async def _read_own_file(request: Request, bearer: Bearer) -> tuple[Caller, BuiltProfile]:
    """No session is held while the file arrives or is read."""

    def caller_and_map(db: Session) -> tuple[Caller, Regions, str]:
        caller = identify(request, db, bearer.credentials if bearer else None, "participant")
        campaign = db.get_one(Campaign, caller.campaign_id)
        return caller, regions_of(db, campaign), campaign.time_zone

    caller, regions, time_zone = await in_session(request, caller_and_map)
    return caller, await uploads.profile_from_upload(request, regions, time_zone)


@me_router.get("/me/export", response_model=PersonalExport, responses={200: {"content": {"application/zip": {}}}})
def export_me(
    db: DbSession, database: DatabaseHandle, participant: AsParticipant, format: Literal["json", "zip"] = "json"
) -> PersonalExport | Response:
    data = personal_export.export(db, participant)
    return personal_export.with_photos(database, participant, data) if format == "zip" else data


@campaigns_router.patch("/campaigns/{campaign_id}")
@large_body(values=VALUES_IN_A_MAP)
def change_campaign(db: DbSession, admin: AsAdmin, campaign_id: str, changes: CampaignChanges) -> CampaignOut:
    return campaign_settings.change(db, admin, campaign_id, changes)


@campaigns_router.post("/campaigns/{campaign_id}/end")
def end_campaign(db: DbSession, admin: AsAdmin, campaign_id: str) -> CampaignOut:
    """For good: no more joining, tasks or runs, and the round closes. Results and pay stay readable."""
    return campaigns.view(campaign_end.end(db, admin, campaign_id))


@campaigns_router.get(
    "/campaigns/{campaign_id}/export",
    response_class=Response,
    responses={200: {"content": {"application/zip": {"schema": {"type": "string", "format": "binary"}}}}},
)
@admins_only
def export_campaign(db: DbSession, database: DatabaseHandle, admin: AsAdmin, campaign_id: str) -> Response:
    """Its records, as a zip of JSON Lines files, without profiles or who took which reading. This is audited."""
    return campaign_export.export(database, admin, campaigns.get(db, admin, campaign_id))


@campaigns_router.delete("/campaigns/{campaign_id}", status_code=202, response_class=Response)
@admins_only
def delete_campaign(db: DbSession, admin: AsAdmin, campaign_id: str, despite_unpaid: bool = False) -> None:
    """One that has ended. It answers 410 while a job deletes it, and then 404. One audit entry is left."""
    campaign_end.request_deletion(db, admin, campaign_id, despite_unpaid=despite_unpaid)


@campaigns_router.get("/campaigns/{campaign_id}/audit")
def list_campaign_audit(
    db: DbSession, admin: AsAdmin, campaign_id: str, query: Annotated[AuditQuery, Query()]
) -> Page[AuditEntryOut]:
    return audit_log.list_entries(db, query, campaigns.get(db, admin, campaign_id).id)


@audit_router.get("/audit")
def list_audit_entries(db: DbSession, _: AsAdmin, query: Annotated[AuditQuery, Query()]) -> Page[AuditEntryOut]:
    """The whole server's audit log, newest first."""
    return audit_log.list_entries(db, query)


@rounds_router.post("/rounds/{round_id}/close", status_code=202)
def close_round(db: DbSession, admin: AsAdmin, round_id: str, request: CloseIn | None = None) -> RoundOut:
    """Uploads stop, now or at the time given. A job then releases readings and writes payouts. Safe to repeat."""
    return rounds.view(db, closing.request_close(db, admin, round_id, request.at if request else None))


@rounds_router.delete("/rounds/{round_id}/close")
def withdraw_notice(db: DbSession, admin: AsAdmin, round_id: str) -> RoundOut:
    """Call off a close of which notice was given. The campaign's schedule, if it has one, applies again."""
    return rounds.view(db, closing.withdraw_notice(db, admin, round_id))


@rounds_router.post("/rounds/{round_id}/reclaim")
def reclaim_idle_work(db: DbSession, admin: AsAdmin, round_id: str, request: ReclaimIn) -> Reclaimed:
    """Free the undone and the unreleasable work of idle people, for the next run to offer to others."""
    return reclaiming.reclaim(db, admin, round_id, timedelta(hours=request.idle_hours))
