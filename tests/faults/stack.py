"""The production stack, and ways to hold it still at a chosen moment."""

from contextlib import contextmanager
from dataclasses import dataclass

import psycopg

from tests.people import Admin
from tests.programs import wait_until
from tests.servers import Postgres, Redis, Server, Worker

# A lease this short may run out by mischance on a busy machine. That must cost an attempt, but not the job.
QUICK = {"job_lease_seconds": 1.5, "sweep_seconds": 0.3, "job_attempts": 100}
# A receiver on loopback that hangs is waited for longer than any test lasts.
QUICK |= {"allowed_networks": "127.0.0.1", "outbound_seconds": 3600}
# Four people's work is published at once, and eight people's in steps.
QUICK |= {"batch_rows": 36}
WRITES_AT_ONCE = 8


class Sql:
    """The test's own way into the database."""

    def __init__(self, url):
        self.url = url

    def __call__(self, statement, *values):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else None

    def count(self, rows, *values):
        return self(f"SELECT count(*) FROM {rows}", *values)[0][0]

    @contextmanager
    def holding(self, *tables):
        """Whoever writes to one of these tables stops there, in the middle of their transaction."""
        connection = psycopg.connect(self.url)
        try:
            connection.execute(f"LOCK TABLE {', '.join(tables)} IN SHARE MODE")
            yield
        finally:
            connection.close()

    @contextmanager
    def stopping_at(self, write, when="true"):
        """Like `holding`, for one kind of write, as in `INSERT ON holdings`. Gives what waits until someone is there.

        `when` is a trigger's condition, in which `nth()` counts the rows that it has been asked about.
        """
        self(f"""
            CREATE SCHEMA stopping;
            CREATE TABLE stopping.here ();
            CREATE SEQUENCE stopping.rows;
            CREATE FUNCTION stopping.stop() RETURNS trigger LANGUAGE plpgsql
                AS 'BEGIN LOCK stopping.here IN ROW EXCLUSIVE MODE; RETURN NULL; END';
            CREATE TRIGGER stop AFTER {write} FOR EACH ROW WHEN ({when.replace("nth()", "nextval('stopping.rows')")})
                EXECUTE FUNCTION stopping.stop();
        """)
        try:
            with self.holding("stopping.here"):
                yield lambda: self.wait_for_writer("stopping.here")
        finally:
            self(f"DROP TRIGGER stop ON {write.split()[-1]}")
            self("DROP SCHEMA stopping CASCADE")

    def wait_for_writer(self, table):
        wait_until(lambda: self._waiting("relation = %s::regclass", table), f"something writes to {table}")

    def wait_for_queue(self, length):
        wait_until(lambda: self._waiting("true") >= length, f"{length} transactions wait for a lock")

    def wait_for_jobs(self):
        """A job that was given up keeps its row, so this also shows that none was."""
        wait_until(lambda: not self.count("jobs"), "every job is done")

    def _waiting(self, condition, *values):
        here = "pid IN (SELECT pid FROM pg_stat_activity WHERE datname = current_database())"
        return self.count(f"pg_locks WHERE NOT granted AND {here} AND {condition}", *values)


@dataclass
class Stack:
    postgres: Postgres
    redis: Redis
    server: Server
    worker: Worker
    admin: Admin
    sql: Sql
