"""Readings that each have 50 answers of the longest kind."""

from sqlalchemy import text

from app.core.database import Database
from app.tasks.fields import MOST_TEXT
from benchmarks.sizes.crowds import City
from benchmarks.sizes.stack import Stack

READINGS, FIELDS = 5040, 50


def measure(stack: Stack, share: float) -> None:
    readings = round(READINGS * share)
    print(f"{readings:,} readings of {FIELDS} texts, each of {MOST_TEXT:,} letters")
    city = City.of(stack, readings // 3)
    task_id = city.order(readings, fields=[{"name": f"answer{n}", "type": "text"} for n in range(FIELDS)])
    round_path = f"/rounds/{city.pilot.publish()['round_id']}"
    _do_everything(stack.database)

    with stack.measuring("Checking for flags"):
        stack.admin.get(f"{round_path}/flags")
    with stack.measuring("The close"):
        stack.admin.post(f"{round_path}/close")
        report = stack.admin.wait_while(round_path, "closing")["report"]
    print(f"  {report['released']:,} released")
    token, listed = city.pilot.requesters[0].token, f"/v1/tasks/{task_id}/readings"
    for step, path in {
        "The task's page": f"/requester/tasks/{task_id}",
        "A page of JSON": f"{listed}?limit=1000",
        "A page of the feed": f"/v1/features/collections/{task_id}/items?limit=5000",
        **{f"All as {kind}": f"{listed}?format={kind}" for kind in ("csv", "geojson", "zip")},
    }.items():
        with stack.measuring(step):
            size = stack.download(path, token)
        print(f"    {size / 1e6:.1f} MB")


def _do_everything(database: Database) -> None:
    """Written straight to the database. The texts are random, so that it can't compress them."""
    with database.session() as db:
        db.execute(
            text("""
                WITH letters AS (SELECT string_agg(md5(n::text), '') AS pool FROM generate_series(1, 200) AS n)
                INSERT INTO readings (holding_id, taken_at, "values")
                SELECT id, now(), (
                    SELECT json_object_agg('answer' || n, substr(pool, 1 + (random() * 4000)::int, :most))
                    FROM generate_series(0, :fields - 1) AS n WHERE holdings.id IS NOT NULL  -- anew for each row
                )
                FROM holdings, letters
            """),
            {"most": MOST_TEXT, "fields": FIELDS},
        )
        db.execute(text("UPDATE holdings SET status = 'done'"))
        db.execute(text("UPDATE assignments SET units_done = units_assigned, active_at = now()"))
