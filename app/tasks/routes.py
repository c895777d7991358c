from app.campaigns import service as campaigns
from app.core.http import AsAdmin, AsRequester, DbSession, IdempotencyKey, api_router
from app.core.paging import Page, PagingQuery
from app.tasks import service
from app.tasks.schemas import TaskIn, TaskOut

router = api_router("tasks")


@router.post("/tasks", status_code=201)
def submit_task(
    db: DbSession, requester: AsRequester, request: TaskIn, idempotency_key: IdempotencyKey = None
) -> TaskOut:
    return service.submit(db, requester, request, idempotency_key)


@router.get("/tasks")
def list_own_tasks(db: DbSession, requester: AsRequester, paging: PagingQuery) -> Page[TaskOut]:
    return service.list_tasks(db, paging, requester_id=requester.id)


@router.get("/campaigns/{campaign_id}/tasks")
def list_campaign_tasks(db: DbSession, admin: AsAdmin, campaign_id: str, paging: PagingQuery) -> Page[TaskOut]:
    return service.list_tasks(db, paging, campaign_id=campaigns.get(db, admin, campaign_id).id)


@router.get("/tasks/{task_id}")
def get_task(db: DbSession, requester: AsRequester, task_id: str) -> TaskOut:
    return service.view(service.get(db, requester, task_id))


@router.post("/tasks/{task_id}/cancel")
def cancel_task(db: DbSession, requester: AsRequester, task_id: str) -> TaskOut:
    return service.cancel(db, requester, task_id)
