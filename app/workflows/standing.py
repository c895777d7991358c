"""Why a participant has no work, and what would change that."""

from typing import Any

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session, aliased

from app.assignments.models import Assignment, Holding, HoldingStatus
from app.campaigns.communities import Crowd, crowd_of
from app.campaigns.models import Campaign
from app.core import clock
from app.core.columns import IdText
from app.core.prebuilt import Prebuilt
from app.languages import t, translatable
from app.participants.eligibility import bar_on
from app.participants.models import Participant
from app.participants.outlook import prospects
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus
from app.runs.models import Run, RunBundle, RunPerson, RunStatus
from app.runs.schemas import RunSummary
from app.tasks.models import Task
from app.workflows.schemas import ReasonCode, Standing

_REASONS: dict[ReasonCode, str] = {
    "withdrawn": translatable(
        "You declined your work, or it no longer fitted your settings, or the organisers withdrew it. What you did is "
        "paid, and you can be given work again in the next round."
    ),
    "finished": translatable("You did all of your work, and it is paid. Your next work can come in the next round."),
    "reclaimed": translatable(
        "The work that you had not done has been taken back, to be offered to others. What you did is paid, and so are "
        "readings that you took before that and send before the round closes."
    ),
    "refused": translatable(
        "The organisers did not accept your work in this round, so it is not paid and you get no more in it."
    ),
    "away": translatable(
        "You did not start your last work, so you are only given work that nobody else can do. Say that you are back "
        "to be considered like everyone else."
    ),
    "paused": translatable("You are paused. Resume to be given work the next time that it is shared out."),
    "consent_needed": translatable("Read the campaign's consent text, and agree to it, to be given work."),
    "payout_reference_needed": translatable(
        "Work goes only to people who can be paid. Add your payout reference in Settings."
    ),
    "campaign_ended": translatable(
        "The campaign has ended, so there is no more work. Your pay and your data are still here."
    ),
    "round_closing": translatable("The round is closing. New work is handed out when the next one opens."),
    "run_unfinished": translatable(
        "Work is being shared out. If some goes to you, it appears here once the organisers approve."
    ),
    "no_tasks": translatable("No task is waiting to be done. Work can come once someone has asked for readings."),
    "no_run": translatable("Tasks are waiting. Work can come once the organisers have shared them out."),
    "joined_late": translatable(
        "You joined after this round's work was shared out. You will be considered the next time."
    ),
    "missed_run": translatable(
        "When work was last shared out, you were paused or could not be given any. You will be considered next time."
    ),
    "changed_since": translatable(
        "Your settings allow more now than when work was last shared out. They will count the next time."
    ),
    "dropped": translatable(
        "There was work for you, but it was not safe for you, or before it was handed out you were paused, or your "
        "settings, the task or the campaign's terms changed. You will be considered the next time."
    ),
    "round_full": translatable(
        "The campaign has recruited as many people as it allows in a round. The next round starts afresh."
    ),
    "not_chosen": translatable(
        "This round's work was covered without you, or none of it fitted your regions and thresholds. Among equals, "
        "those who have waited longest go first. More time, or more regions, raises your chances."
    ),
}
_PAUSED_BY_ADMIN = translatable(
    "The organisers paused you when they replaced your sign-in link, so that no work would go to a lost phone. "
    "Resume to be given work again."
)
_PAUSED_OR_BARRED = translatable(
    "When work was last shared out, you were paused or could not be given any, or too few people went to your regions. "
    "You will be considered the next time."
)


def _circumstances() -> Prebuilt:
    """Of the campaign, of the latest run that its current round published, and of one person in that run."""
    campaign, person, other = bindparam("campaign", type_=IdText), bindparam("person", type_=IdText), aliased(Run)
    runs = select(other.id).where(other.campaign_id == campaign)
    published = runs.where(other.round_id == Round.id, other.status == RunStatus.PUBLISHED).correlate(Round)
    wanting = select(Task.id).where(Task.campaign_id == campaign, Task.wants_work(bindparam("now")))
    dropped = select(RunBundle.dropped).where(RunBundle.run_id == Run.id, RunBundle.participant_id == person)
    return Prebuilt(
        select(
            Round.status.label("round_status"),
            runs.where(other.ended_at.is_(None)).exists().label("has_unfinished_run"),
            wanting.exists().label("has_tasks"),
            wanting.where(Task.created_at > Run.created_at, Task.assigned == 0).exists().label("has_newer_tasks"),
            dropped.limit(1).scalar_subquery().label("dropped"),
            *(Run.created_at.label("run_at"), Run.summary, Run.max_recruits, Run.snapshot_deleted),
            *(RunPerson.profile, RunPerson.time_threshold, RunPerson.privacy_threshold),
        )
        .outerjoin_from(Campaign, Round, (Round.campaign_id == Campaign.id) & Round.closed_at.is_(None))
        .outerjoin(Run, Run.id == published.order_by(other.created_at.desc()).limit(1).scalar_subquery())
        .outerjoin(RunPerson, (RunPerson.run_id == Run.id) & (RunPerson.participant_id == person))
        .where(Campaign.id == campaign)
    )


_CIRCUMSTANCES = _circumstances()


def standing_of(db: Session, person: Participant) -> Standing:
    round_ = rounds.current(db, person.campaign_id)
    if round_ and round_.status == RoundStatus.OPEN and (assignment := db.get(Assignment, (round_.id, person.id))):
        undone = select(Holding.id).filter_by(
            round_id=round_.id, participant_id=person.id, status=HoldingStatus.ASSIGNED
        )
        return standing_with_work(
            assignment,
            person.barred_reason,
            has_more_to_do=db.scalar(undone.where(Holding.is_published()).limit(1)) is not None,
        )
    return why_no_work(db, person, round_)


def standing_with_work(assignment: Any, barred_reason: str | None, *, has_more_to_do: bool) -> Standing:
    """For an `Assignment` or a row of its columns."""
    if barred_reason:
        return _barred(barred_reason)
    if assignment.units_refused is not None:
        return Standing(reason_code="refused", reason=t(_REASONS["refused"]))
    if has_more_to_do or not assignment.left_out:
        return Standing(reason_code=None, reason=None)
    is_finished = assignment.units_done == assignment.units_assigned
    code: ReasonCode = "finished" if is_finished else "reclaimed" if assignment.lapsed else "withdrawn"
    return Standing(reason_code=code, reason=t(_REASONS[code]))


def why_no_work(db: Session, person: Participant, round_: Round | None = None) -> Standing:
    """For someone who has no assignment in the current round, which is looked up unless it is given."""
    campaign = db.get_one(Campaign, person.campaign_id)
    bar: ReasonCode | None = "campaign_ended" if campaign.ended_at else bar_on(db, campaign, person)
    if bar:
        if bar == "barred":
            return _barred(str(person.barred_reason))
        by_admin = bar == "paused" and person.paused_by_admin
        return Standing(reason_code=bar, reason=t(_PAUSED_BY_ADMIN if by_admin else _REASONS[bar]))
    crowd = crowd_of(db, campaign)
    round_ = round_ or rounds.current(db, campaign.id)
    community = rounds.profiles_in_force(db, round_, crowd.profiles).of(person.community)
    if obstacle := prospects(campaign, person, crowd, community).obstacle:
        return Standing(reason_code=obstacle.code, reason=obstacle.message)
    code: ReasonCode = "away" if person.away else _circumstance(db, person, crowd)
    may_have_been_barred = code == "missed_run" and campaign.min_region_crowd > 1
    return Standing(reason_code=code, reason=t(_PAUSED_OR_BARRED if may_have_been_barred else _REASONS[code]))


def _barred(reason: str) -> Standing:
    message = t("The organisers have barred you from work. Their reason: {reason}", reason=reason)
    return Standing(reason_code="barred", reason=message)


def _circumstance(db: Session, person: Participant, crowd: Crowd) -> ReasonCode:
    found = _CIRCUMSTANCES.first(db, campaign=person.campaign_id, person=person.id, now=clock.now())
    if found.round_status == RoundStatus.CLOSING:
        return "round_closing"
    if found.has_unfinished_run:
        return "run_unfinished"
    if not found.has_tasks:
        return "no_tasks"
    if found.run_at is None or found.has_newer_tasks:
        return "no_run"
    return _why_passed_over(person, crowd, found)


def _why_passed_over(person: Participant, crowd: Crowd, then: Any) -> ReasonCode:
    if then.dropped:
        return "dropped"
    summary = RunSummary.model_validate(then.summary)
    if then.max_recruits is not None and summary.new_recruits >= then.max_recruits and summary.shortfall:
        return "round_full"
    if then.profile is None:
        if person.joined_at > then.run_at:
            return "joined_late"
        return "not_chosen" if then.snapshot_deleted else "missed_run"
    allows_more = (
        person.time_threshold > then.time_threshold
        or person.privacy_threshold > then.privacy_threshold
        or crowd.workable(person.profile).keys() - then.profile.keys()
    )
    return "changed_since" if allows_more else "not_chosen"
