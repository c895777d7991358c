"""A reviewed run's figures, without the bundles that no longer fit."""

from collections import Counter

from sqlalchemy.orm import Session

from app.assignments.pay import Rates
from app.core.bulk import update_rows
from app.rounds.models import Round
from app.runs.figures import coverage_of, summary_of
from app.runs.models import DropReason, Run, RunBundle
from app.runs.remarks import restated_warnings
from app.runs.schemas import RunDetail
from app.runs.screening import Screening


def restated(run: Run, round_: Round, screening: Screening) -> RunDetail:
    reviewed = RunDetail.model_validate(run)
    before, review, outcomes = reviewed.summary, reviewed.review, screening.outcomes
    assert before and review
    planned = sum(part.summary.recruited - part.summary.dangerous for part in review.parts)
    lost = planned - sum(len(outcome.bundles) for outcome in outcomes)
    summary = summary_of(
        outcomes, Rates.of(round_), screening.already_recruited, dropped=before.dropped + lost, seconds=before.seconds
    )
    if not lost and summary.shortfall == before.shortfall:
        return reviewed
    of_leavers = Counter({DropReason.PARTICIPANT_CHANGED: lost - len(screening.dropped)})
    dropped = Counter(screening.dropped.values()) + of_leavers
    active_people = {entry.region: entry.active_people for entry in review.regions}
    regions = coverage_of(outcomes, active_people, {entry.region: entry.reason for entry in review.regions})
    return reviewed.model_copy(
        update={
            "summary": summary,
            "review": review.model_copy(update={"regions": regions, "dropped": {**review.dropped, **dropped}}),
            "warnings": restated_warnings(reviewed.warnings, before, summary, dropped),
        }
    )


def record(db: Session, run: Run, round_: Round, screening: Screening) -> None:
    stored = restated(run, round_, screening).model_dump(mode="json")
    run.summary, run.review, run.warnings = stored["summary"], stored["review"], stored["warnings"]
    for part in {part for _, part in screening.dropped}:
        rows = [(key, reason.value) for (key, its_part), reason in screening.dropped.items() if its_part == part]
        in_part = (RunBundle.run_id == run.id) & (RunBundle.part == part)
        update_rows(db, RunBundle, ("participant_id", "dropped"), rows, in_part)
