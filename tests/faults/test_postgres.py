from concurrent.futures import ThreadPoolExecutor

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
