from concurrent.futures import ThreadPoolExecutor

from tests.faults.stack import WRITES_AT_ONCE
from tests.faults.work import Work, check_all_end_once, half_done, prepared
from tests.people import reading
from tests.servers import scrape


def test_postgres_crashes_during_jobs_and_an_upload(stack):
    http, uploading = stack.admin.http, Work(stack.admin, stack.sql).submit().publish()
    acknowledged, cut_off = uploading.people[:2]
    batch = {"readings": [reading(unit) for unit in cut_off.units()]}
    works = prepared(stack.admin, stack.sql)
    acknowledged.do()

    with ThreadPoolExecutor() as threads, half_done(stack.sql, works), stack.sql.holding("assignments"):
        upload = threads.submit(cut_off.send, "POST", "/me/readings", json=batch)
        stack.sql.wait_for_writer("assignments")
        stack.postgres.stop()
    try:
        for response in (upload.result(), cut_off.send("GET", "/me/assignment"), http.get("/readyz")):
            assert (response.status_code, response.json()["code"]) == (503, "unavailable")
            assert int(response.headers["Retry-After"]) > 0
        assert http.get("/healthz").status_code == 200
        assert scrape(http)["crowdveil_database_up",] == 0
    finally:
        stack.postgres.start()

    check_all_end_once(stack.sql, works)
    assert http.get("/readyz").status_code == 200
    assert len(acknowledged.units("done")) == 9
    assert [result["status"] for result in cut_off.upload(*batch["readings"])] == ["accepted"] * 9
    uploading.campaign.close()
    uploading.check_closed_with([9, 9, 0, 0])


def test_connections_that_ended_while_idle_fail_no_request(stack):
    person = Work(stack.admin, stack.sql).submit().publish().people[0]
    stack.sql.wait_for_jobs()
    others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    assert stack.sql(f"SELECT pg_terminate_backend(pid, 60000) FROM {others}")
    person.do()
    assert len(person.units("done")) == 9


def test_assignments_are_served_while_more_uploads_wait_than_there_are_connections(stack):
    person = Work(stack.admin, stack.sql).submit().publish().people[0]
    batch = {"readings": [reading(unit) for unit in person.units()]}
    with ThreadPoolExecutor(3 * WRITES_AT_ONCE) as threads, stack.sql.holding("readings"):
        uploads = [threads.submit(person.send, "POST", "/me/readings", json=batch) for _ in range(3 * WRITES_AT_ONCE)]
        stack.sql.wait_for_queue(WRITES_AT_ONCE)
        assert len(person.units()) == 9
    assert {upload.result().status_code for upload in uploads} == {200}
