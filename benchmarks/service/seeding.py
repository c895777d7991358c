"""Generated rows, written straight to the database because the API would take many minutes to take them."""

import random
from collections import Counter

from sqlalchemy import func, insert, literal, select, text, update

from app.allocation import Profile, normalised
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.campaigns import communities
from app.campaigns.models import Campaign, Community
from app.campaigns.schemas import DEFAULT_COMMUNITY
from app.core import clock, tokens
from app.core.bulk import insert_rows
from app.core.database import Database
from app.core.ids import new_id
from app.participants.models import Acceptance, Participant
from app.readings.models import Reading

_PARTICIPANT = (
    *("id", "profile", "time_threshold", "privacy_threshold"),
    *("campaign_id", "joined_at", "seen_at", "community", "paused"),
)


def participants(database: Database, campaign_id: str, profiles: list[Profile], count: int) -> dict[str, str]:
    """Tokens by id, for people with those profiles and mixed thresholds."""
    chance = random.Random(0)
    people = {new_id("par"): normalised(chance.choice(profiles)) for _ in range(count)}
    shared = (campaign_id, clock.now(), clock.now(), DEFAULT_COMMUNITY, False)
    rows = [(key, p, chance.choice([10, 20, 20]), chance.choice([0.2, 0.4, 0.8]), *shared) for key, p in people.items()]
    shares: Counter[str] = Counter()
    for profile in people.values():
        shares.update(communities.whole_shares(profile))
    active_people = Counter(region for profile in people.values() for region in profile)
    with database.session() as db:
        insert_rows(db, Participant, _PARTICIPANT, rows)
        totals = {"members": count, "shares": dict(shares), "active_people": dict(active_people)}
        db.add(Community(campaign_id=campaign_id, name=DEFAULT_COMMUNITY, **totals))
        return {key: tokens.issue(db, "participant", key, campaign_id).token for key in people}


def agreement(database: Database, campaign_id: str) -> None:
    """Everyone accepts the consent text and summary work, and gives a payout reference."""
    theirs = Participant.campaign_id == campaign_id
    accepted = select(Participant.id, Campaign.consent_version, Campaign.id, Participant.joined_at).join(Campaign)
    with database.session() as db:
        db.execute(update(Participant).where(theirs).values(payout_reference=Participant.id, summary_work=True))
        db.execute(insert(Acceptance).from_select(Acceptance.__table__.c.keys(), accepted.where(theirs)))


def readings(database: Database, total: int) -> None:
    """Until there are that many, from people who each do about 70% of their work, at random."""
    with database.session() as db:
        db.execute(
            text("""
                WITH chosen AS (
                    SELECT id FROM holdings WHERE status = 'assigned' AND random() < 0.7
                    ORDER BY participant_id LIMIT greatest(:total - (SELECT count(*) FROM readings), 0)
                ), done AS (
                    UPDATE holdings SET status = 'done' WHERE id IN (SELECT id FROM chosen) RETURNING id, participant_id
                ), uploaded AS (
                    INSERT INTO readings SELECT id, now(), json_build_object('value', random()) FROM done
                )
                UPDATE assignments SET units_done = units_done + counted.units
                FROM (SELECT participant_id, count(*) AS units FROM done GROUP BY 1) AS counted
                WHERE assignments.participant_id = counted.participant_id
            """),
            {"total": total},
        )


def most_of_the_work(database: Database, run_id: str) -> None:
    """Three quarters of the run's units, at random, since that is how many ids end with one of these digits."""
    chosen = (Holding.run_id == run_id) & (func.substr(Holding.id, len(new_id("hld"))) < "c")
    values = literal({"value": 61.5}, Reading.values.type)
    rows = select(Holding.id, literal(clock.now(), Reading.taken_at.type), values).where(chosen)
    done = select(func.count()).where(
        *(Holding.round_id == Assignment.round_id, Holding.participant_id == Assignment.participant_id),
        Holding.status == HoldingStatus.DONE,
    )
    with database.session() as db:
        sql = db.connection()
        sql.execute(insert(Reading).from_select(["holding_id", "taken_at", "values"], rows))
        sql.execute(update(Holding).where(chosen).values(status=HoldingStatus.DONE))
        sql.execute(update(Assignment).values(units_done=done.scalar_subquery()))


def released_readings(database: Database, task_id: str, total: int) -> None:
    with database.session() as db:
        db.execute(
            text("""
                INSERT INTO released_readings (id, task_id, region, lat, lon, precision, taken_at, "values")
                SELECT 'rdg_' || left(md5(n::text), 24), :task, 'r0', 38 + random(), -98 - random(), 'spot',
                       '2030-01-01T00:00:00Z', json_build_object('value', random())
                FROM generate_series(1, :total - (SELECT count(*) FROM released_readings)) AS n
            """),
            {"task": task_id, "total": total},
        )
