from collections.abc import Collection, Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session, defer

from app.audit import service as audit
from app.campaigns.models import Campaign
from app.campaigns.regions import regions_of
from app.campaigns.service import check_not_ended
from app.core import jobs
from app.core.cache import Cache
from app.core.errors import Code, Refusal
from app.core.ids import new_id
from app.core.limits import check_room
from app.core.locks import Lock, lock
from app.core.tokens import Caller
from app.core.wire import Idempotency
from app.languages import reader
from app.participants.outline import outline_of
from app.tasks import news, views, warnings
from app.tasks.models import UNFINISHED, Task, TaskStatus
from app.tasks.schemas import AssignedTask, TaskBrief, TaskIn, TaskOut
from app.tasks.translations import Translation
from app.tasks.workloads import check_deadline, crowd_for_summaries, work_in

MOST_OPEN_TASKS = 5000
MOST_OPEN_TASKS_IN_A_CAMPAIGN = 20_000

_briefs: Cache[TaskBrief] = Cache(size=2000)
_wordings: Cache[dict[str, AssignedTask]] = Cache(size=2000)
_ORIGINAL = ""


def submit(
    db: Session,
    requester: Caller,
    request: TaskIn,
    idempotency_key: str | None = None,
    file_warnings: Sequence[str] = (),
) -> TaskOut:
    """`file_warnings` say what was left out or guessed in a file that the request was made from."""
    lock(db, Lock.SUBMISSIONS, requester.id, in_campaign=requester.campaign_id)
    once = Idempotency.of(idempotency_key, requester.id, request.model_dump(mode="json")) if idempotency_key else None
    if once and (first := db.scalar(select(Task).filter_by(idempotency_key=once.key))):
        once.check_repeats(first.idempotent_request)
        return views.view(db, first)
    check_deadline(request)
    _check_room(db, requester)

    campaign = db.get_one(Campaign, requester.campaign_id)
    check_not_ended(campaign)
    crowd = crowd_for_summaries(request, campaign) if request.delivery == "summaries" else None
    work = work_in(request, regions_of(db, campaign), outline_of(db, campaign).visits, crowd or 1)
    task = Task(
        **request.model_dump(exclude={"workload", "area", "units", "spread", "spots", "delivery"}),
        summary_crowd=crowd,
        id=new_id("tsk"),
        campaign_id=campaign.id,
        requester_id=requester.id,
        state=TaskStatus.SPLITTING,
        precision="spot" if work.places else "region",
        workload=work.workload,
        places=work.places,
        area=work.area,
        spread=work.spread,
        total=sum(work.workload.values()),
        warnings=[*file_warnings, *work.warnings, *warnings.about_the_request(request, campaign.time_zone)],
        idempotency_key=once and once.key,
        idempotent_request=once and once.request,
    )
    db.add(task)
    db.flush()
    jobs.enqueue(db, "split", task.id, campaign.id)
    audit.record(db, requester, "task.submitted", task.id, campaign.id, units=task.total)
    return views.view(db, task)


def _check_room(db: Session, requester: Caller) -> None:
    is_open = select(Task.id).where(Task.wants_work())
    own, everyones = is_open.filter_by(requester_id=requester.id), is_open.filter_by(campaign_id=requester.campaign_id)
    check_room(db, own, MOST_OPEN_TASKS, "You have {most} open tasks, which is the most. Cancel one first.")
    check_room(db, everyones, MOST_OPEN_TASKS_IN_A_CAMPAIGN, "The campaign has {most} open tasks, which is the most.")


def cancel(db: Session, requester: Caller, task_id: str) -> TaskOut:
    """Units that someone holds stay theirs: taking them away could leave a dangerous bundle."""
    task = views.visible_to(db, requester, task_id)
    lock(db, Lock.TASK, task.id, in_campaign=task.campaign_id)
    if task.status in UNFINISHED:
        task.state = TaskStatus.CANCELLED
        audit.record(db, requester, "task.cancelled", task.id, task.campaign_id)
        news.record_end(db, task)
    elif task.status != TaskStatus.CANCELLED:
        raise Refusal(Code.TASK_ENDED, f"The task is already {task.status}, so there is nothing to cancel.")
    return views.view(db, task)


def cancel_all(db: Session, campaign_id: str) -> None:
    """At the campaign's end. The caller holds its lock."""
    for task in wanting_work(db, campaign_id):
        task.state = TaskStatus.CANCELLED
        news.record_end(db, task)
        audit.record(db, None, "task.cancelled", task.id, campaign_id, reason="The campaign has ended.")


def wanting_work(db: Session, campaign_id: str) -> list[Task]:
    """Earliest deadline first, then oldest."""
    query = select(Task).where(Task.campaign_id == campaign_id, Task.wants_work())
    query = query.options(defer(Task.instructions), defer(Task.translations))
    return list(db.scalars(query.order_by(Task.deadline.nulls_last(), Task.created_at, Task.id)))


def briefs(db: Session, task_ids: Collection[str]) -> dict[str, TaskBrief]:
    def load(missing: list[str]) -> dict[str, TaskBrief]:
        return {
            task.id: TaskBrief.model_validate(task) for task in db.scalars(select(Task).where(Task.id.in_(missing)))
        }

    return _briefs.get_many(task_ids, load)


def for_participant(db: Session, task_ids: Collection[str]) -> list[AssignedTask]:
    def load(missing: list[str]) -> dict[str, dict[str, AssignedTask]]:
        return {task.id: _in_each_language(task) for task in db.scalars(select(Task).where(Task.id.in_(missing)))}

    return [each[reader().choice_of(each) or _ORIGINAL] for each in _wordings.get_many(task_ids, load).values()]


def _in_each_language(task: Task) -> dict[str, AssignedTask]:
    brief = TaskBrief.model_validate(task)

    def worded(tag: str, translation: Translation) -> AssignedTask:
        words = {
            "title": translation.title or brief.title,
            "instructions": translation.instructions or brief.instructions,
            "fields": [translation.of_field(field) for field in brief.fields],
            "choice_labels": {field.name: translation.of_choices(field) for field in brief.fields if field.choices},
        }
        return AssignedTask(**dict(brief) | words, language=tag or None)

    translations = {_ORIGINAL: {}, **task.translations}
    return {tag: worded(tag, Translation.model_validate(words)) for tag, words in translations.items()}
