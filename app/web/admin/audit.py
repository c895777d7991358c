from fastapi import Request, Response
from sqlalchemy import select, union_all
from sqlalchemy.orm import Session

from app.access.models import Admin
from app.audit import service as audit
from app.audit.schemas import AuditEntryOut
from app.campaigns.models import Campaign, Requester
from app.core.http import DbSession
from app.web.admin.frame import TheCampaign, campaign_page
from app.web.rendering import page
from app.web.routing import Rows, page_router
from app.web.sessions import AdminSession

router = page_router("/admin")


@router.get("/audit")
def whole_log(request: Request, db: DbSession, _: AdminSession, rows: Rows) -> Response:
    entries = audit.list_entries(db, rows)
    return page(request, "admin/audit.html", entries=entries, names=_names_in(db, entries.items))


@router.get("/campaigns/{campaign_id}/audit")
def campaign_log(request: Request, db: DbSession, campaign: TheCampaign, rows: Rows) -> Response:
    entries = audit.list_entries(db, rows, campaign.id)
    names = _names_in(db, entries.items)
    return campaign_page(request, db, campaign, "campaign_audit.html", entries=entries, names=names)


def _names_in(db: Session, entries: list[AuditEntryOut]) -> dict[str, str]:
    ids = {key for entry in entries for key in (entry.actor_id, entry.subject_id) if key}
    named = (select(model.id, model.name).where(model.id.in_(ids)) for model in (Admin, Requester, Campaign))
    return {row.id: row.name for row in db.execute(union_all(*named))}
