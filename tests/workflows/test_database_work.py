"""What the database is asked to do, counted and not timed."""

import pytest
from sqlalchemy import event, text

from app.core import schema, tokens
from app.core.locks import Lock, lock
from app.readings.schemas import ReadingIn
from app.readings.service import upload
from app.workflows.assignment import assignment_of
from app.workflows.changes_of_mind import decline
from app.workflows.erasure import erase
from app.workflows.personal_export import export
from tests.people import REGIONS, reading

OTHERS_HOLDINGS = text("""
    INSERT INTO holdings (id, round_id, participant_id, position, status, requester_id, task_id, live, region, lat, lon,
                          at_spot)
    SELECT :round || n, :round, 'par_' || n / 20, n % 20, :status, 'req', 'tsk', false, 'r0', 1, 1, false
    FROM generate_series(1, 9999) AS n
""")
HOLDINGS_READ = text("""
    SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class
    WHERE relname = 'holdings' OR oid IN (SELECT indexrelid FROM pg_index WHERE indrelid = 'holdings'::regclass)
""")


@pytest.fixture
def new_database(new_postgres_database):
    return new_postgres_database


@pytest.mark.parametrize("statistics", ["from before any upload", "from the round before"])
def test_one_persons_requests_read_only_their_holdings_however_old_the_statistics(campaign, database, statistics):
    person = campaign.join()
    campaign.requester().submit(dict.fromkeys(REGIONS, 1))
    with schema.migrating(database) as connection:
        connection.execute(text("ALTER TABLE holdings SET (autovacuum_enabled = false)"))
    with database.session() as db:
        db.execute(OTHERS_HOLDINGS, {"round": "before", "status": "assigned"})
        db.execute(text("ANALYZE holdings"))
    round_id = campaign.publish()["round_id"]
    first, second, *_ = person.units()
    with database.session() as db:
        db.execute(OTHERS_HOLDINGS, {"round": round_id, "status": "assigned"})
        if statistics == "from before any upload":
            db.execute(text("ANALYZE holdings"))
        db.execute(text("UPDATE holdings SET status = 'done' WHERE round_id = :id AND NOT live"), {"id": round_id})
    person.do([first])

    with database.session() as db:
        lock(db, Lock.CAMPAIGN, campaign.id)  # or these requests, in one transaction, would take locks out of order
        caller, before = tokens.authenticate(db, person.token), db.scalar(HOLDINGS_READ)
        upload(db, caller, [ReadingIn(**reading(second))])
        assert len(assignment_of(db, caller).units) == 9
        decline(db, caller)
        assert 0 < db.scalar(HOLDINGS_READ) - before < 100
        assert len(export(db, caller).units) == 9
        erase(db, caller)
        assert 0 < db.scalar(HOLDINGS_READ) - before < 300


def test_a_round_takes_as_many_statements_for_many_people_as_for_few(admin, database):
    statements = []
    event.listen(database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))

    def counted(step, *arguments):
        statements.clear()
        step(*arguments)
        return sum("SET progress" not in each for each in statements)  # those go by the clock

    def round_of(size):
        campaign = admin.campaign()
        people = [campaign.join(time=9) for _ in range(size)]
        return (
            counted(campaign.requester().submit, dict.fromkeys(REGIONS, size)),
            counted(campaign.publish),
            max(counted(person.do) for person in people),
            counted(campaign.close),
        )

    assert round_of(12) == round_of(3)
