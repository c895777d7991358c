import json
from contextlib import suppress

import psycopg
import pytest
from sqlalchemy import bindparam, select, update

from app.campaigns.models import Campaign
from app.core.database import UNREACHABLE
from app.core.direct import connection_of
from app.core.packed import packed
from app.core.prebuilt import Prebuilt

AWKWARD = "100% of Ann's %(ids)r"


def test_a_prebuilt_query_gives_what_sqlalchemy_would(admin, database):
    ids = [admin.campaign(name=name, cost_per_recruit="0.10").id for name in (AWKWARD, AWKWARD, "Other")]
    query = select(Campaign.id, Campaign.created_at, Campaign.cost_per_recruit, Campaign.regions, Campaign.ended_at)
    query = query.where(Campaign.name.in_([AWKWARD, "None"]), Campaign.id.in_(bindparam("ids", expanding=True)))
    prebuilt = Prebuilt(query)
    with database.session() as db:
        for asked, found in ([], 0), (ids[1:], 1), (ids, 2):
            rows = prebuilt.rows(db, ids=asked)
            assert len(rows) == found
            assert [row._asdict() for row in rows] == [row._asdict() for row in db.execute(query, {"ids": asked})]


def test_packed_rows_keep_every_digit(campaign, database):
    query = select(Campaign.name, Campaign.idle_days, Campaign.round_days)
    with database.session() as db:
        db.execute(update(Campaign).values(name='["a"]', idle_days=0.1 + 0.2))
        assert json.loads(db.scalar(select(packed(query)))) == [['["a"]', 0.1 + 0.2, None]]
        assert json.loads(db.scalar(select(packed(query.filter_by(id="none"))))) == []


NAME = Prebuilt(select(Campaign.name).where(Campaign.id == bindparam("campaign")))
RENAME = Prebuilt(update(Campaign).where(Campaign.id == bindparam("campaign")).values(name=bindparam("to")))


def name_of(database, campaign):
    with database.session(write=False) as db:
        return NAME.first(db, campaign=campaign.id).name


@pytest.mark.parametrize("names", [["Air"], ["Air", AWKWARD]])
def test_prebuilt_writes_commit_and_roll_back_with_their_session(campaign, database, names):
    rows = [{"campaign": campaign.id, "to": name} for name in names]
    for _ in range(10):  # enough for psycopg to have prepared statements of its own
        with suppress(ZeroDivisionError), database.session() as db:
            RENAME.run_for_each(db, rows)
            assert db.scalar(select(Campaign.name)) == names[-1]
            db.commit()
            RENAME.run(db, campaign=campaign.id, to="Never")
            raise ZeroDivisionError
        assert name_of(database, campaign) == names[-1]


@pytest.mark.parametrize("new_database", ["postgres"], indirect=True)
@pytest.mark.parametrize("upset", ["DEALLOCATE ALL", "SELECT pg_terminate_backend(pg_backend_pid())"])
def test_a_connection_that_is_lost_or_has_lost_its_statements_is_replaced(campaign, database, upset):
    with pytest.raises(UNREACHABLE), database.session() as db:
        NAME.first(db, campaign=campaign.id)
        connection_of(db).pgconn.exec_(upset.encode())
        NAME.first(db, campaign=campaign.id)
    assert {name_of(database, campaign) for _ in range(10)} == {"Noise"}


@pytest.mark.parametrize("new_database", ["postgres"], indirect=True)
def test_a_refused_statement_raises_the_drivers_error_and_spoils_nothing(campaign, database):
    with pytest.raises(psycopg.errors.NotNullViolation), database.session() as db:
        RENAME.run(db, campaign=campaign.id, to=None)
    assert name_of(database, campaign) == "Noise"
