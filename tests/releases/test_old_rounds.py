"""Readings that were released before their round was recorded."""

from importlib import import_module
from importlib.resources import files

from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext

from app.core import schema
from tests.people import REGIONS


def migrate_again(database):
    (file,) = files("migrations").joinpath("versions").glob("*_note_the_releasing_round.py")
    with schema.migrating(database) as connection, Operations.context(MigrationContext.configure(connection)):
        connection.exec_driver_sql("ALTER TABLE released_readings DROP COLUMN round")
        import_module(f"migrations.versions.{file.stem}").upgrade()


def test_a_task_gets_all_of_its_rounds_or_none(admin, database):
    def history(*shares_done, erased=False):
        campaign = admin.campaign(algorithm="tapp")
        person, requester = campaign.join(time=9), campaign.requester()
        task = requester.submit(dict.fromkeys(REGIONS, 1), repeat=True)
        for done in shares_done:
            campaign.publish()
            person.do(person.units()[:done])
            campaign.close()
        if erased:
            person.call("DELETE", "/me")
        return lambda: {reading["round"] for reading in requester.readings(task)}

    rounds = [history(9, erased=True), history(9, 9), history(9, 9, erased=True), history(1, 9)]
    assert [each() for each in rounds] == [{1}, {1, 2}, {1, 2}, {2}]
    migrate_again(database)
    assert [each() for each in rounds] == [{1}, {1, 2}, {None}, {None}]
