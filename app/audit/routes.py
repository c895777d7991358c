from app.audit import service
from app.audit.schemas import AuditEntryOut
from app.core.http import AsAdmin, DbSession, api_router
from app.core.paging import Page, PagingQuery

router = api_router("audit")


@router.get("/audit")
def list_audit_entries(db: DbSession, _: AsAdmin, paging: PagingQuery) -> Page[AuditEntryOut]:
    """The whole server's audit log, newest first."""
    return service.list_entries(db, paging)
