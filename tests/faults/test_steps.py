"""Killing each kind of long work in each of its steps, and holding it still there. A step is 36 rows."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import httpx2

from tests.faults.work import Work
from tests.people import REGIONS, point_in, reading
from tests.servers import children_of

SECOND_STEP = "nth() > 36"


def kill_worker_at(stack, writes, start, look):
    """Gives what `look` finds after each kill. Every write is a later attempt's, as `Sql.stopping_at` takes it."""
    parent, seen = stack.worker.process, []
    resume = partial(parent.send_signal, signal.SIGCONT)
    try:
        for write in writes:
            with stack.sql.stopping_at(*write) as wait:
                start()
                wait()
                # The parent runs no job, and is slow to start. Frozen, it replaces nobody until the look is done.
                parent.send_signal(signal.SIGSTOP)
                for pid, command in children_of(parent.pid).items():
                    if not command.endswith("workers.embedded slow"):
                        os.kill(pid, signal.SIGKILL)
            seen.append(look())
            start = resume
    finally:
        resume()
    stack.sql.wait_for_jobs()
    return seen


def test_a_worker_is_killed_between_the_steps_of_a_split(stack):
    requester, tasks = stack.admin.campaign().requester(), []
    spots = [point_in("r0") | {"lat": 40.36 + number / 10_000} for number in range(100)]

    def look():
        return stack.sql.count("unit_tasks WHERE task_id = %s", tasks[0]["id"]), requester.task(tasks[0])["status"]

    writes = [("INSERT ON unit_tasks", SECOND_STEP)] * 2
    seen = kill_worker_at(stack, writes, lambda: tasks.append(requester.submit(spots=spots)), look)
    assert [*seen, look()] == [(36, "splitting"), (72, "splitting"), (100, "open")]
    stored = stack.sql("SELECT first, lat FROM unit_tasks WHERE task_id = %s ORDER BY 1", tasks[0]["id"])
    assert [first for first, _ in stored] == list(range(100))
    assert len({lat for _, lat in stored}) == 100


def test_a_worker_is_killed_in_each_step_of_a_snapshot(stack):
    work, runs = Work(stack.admin, stack.sql, people=40).submit(), []
    stack.sql.wait_for_jobs()

    def look():
        copied = stack.sql.count("run_people WHERE run_id = %s", runs[0]["id"])
        return copied, stack.admin.get(f"/runs/{runs[0]['id']}")["status"]

    writes = [("INSERT ON run_people",), ("INSERT ON run_people", SECOND_STEP)]
    seen = kill_worker_at(stack, writes, lambda: runs.append(stack.admin.post(f"{work.campaign.path}/runs")), look)
    assert [*seen, look()] == [(0, "queued"), (36, "queued"), (40, "review")]
    work.campaign.publish(runs[0])
    work.check_each_unit_has_one_holder()


def test_a_worker_is_killed_in_each_step_of_a_publication(stack):
    work = Work(stack.admin, stack.sql, people=8).submit()
    stack.admin.patch(work.campaign.path, auto_publish=True)
    stack.sql.wait_for_jobs()

    def nothing_shows():
        assert [person.units() for person in work.people] == [[]] * 8
        assert work.requester.task(work.task)["units"]["assigned"] == 0
        return stack.sql.count("holdings WHERE task_id = %s", work.task["id"])

    writes = [
        ("INSERT ON drafts",),
        ("INSERT ON holdings",),
        ("INSERT ON assignments",),
        ("DELETE ON holdings", SECOND_STEP),  # an attempt begins by undoing the one before
    ]
    written = kill_worker_at(stack, writes, lambda: stack.admin.post(f"{work.campaign.path}/runs"), nothing_shows)
    assert written == [0, 0, 72, 36]
    work.check_each_unit_has_one_holder()
    assert work.audited("run.published") == 1


def test_a_worker_is_killed_in_each_step_of_a_close(stack):
    work = Work(stack.admin, stack.sql, people=12).submit().publish()
    for person in work.people[:7]:
        person.do()

    def nothing_shows():
        assert (work.requester.readings(work.task), stack.admin.every(f"{work.round_path}/payouts")) == ([], [])
        return [
            stack.sql.count(rows, work.task["id"])
            for rows in ("holdings WHERE NOT live AND task_id = %s", "released_readings WHERE task_id = %s")
        ]

    writes = [
        ("UPDATE OF live ON holdings", SECOND_STEP),
        ("INSERT ON released_readings", SECOND_STEP),
        ("INSERT ON payouts",),
        ("DELETE ON released_readings", SECOND_STEP),
        ("UPDATE ON participants",),
    ]
    written = kill_worker_at(stack, writes, lambda: stack.admin.post(f"{work.round_path}/close"), nothing_shows)
    assert written == [[36, 0], [45, 36], [45, 63], [45, 27], [45, 63]]
    work.check_closed_with([9] * 7 + [0] * 5)


def test_a_worker_is_killed_as_a_close_frees_the_unit_task_of_a_withheld_reading(stack):
    campaign = stack.admin.campaign(algorithm="tapp")
    cautious, requester = campaign.join(time=9, privacy=0.1), campaign.requester()
    task = requester.submit(dict.fromkeys(REGIONS, 1))
    campaign.publish()
    cautious.do([unit for unit in cautious.units() if unit["region"] == "r0"])
    path = campaign.round_path()

    def look():
        return stack.sql("SELECT status, live FROM holdings WHERE task_id = %s AND region = 'r0'", task["id"])

    writes = [("UPDATE OF live ON holdings", "NEW.status = 'done'"), ("INSERT ON payouts",)]
    seen = kill_worker_at(stack, writes, lambda: stack.admin.post(f"{path}/close"), look)
    assert seen == [[("done", True)], [("done", False)]]
    assert (stack.admin.get(path)["report"]["withheld"], requester.readings(task)) == (1, [])


def test_a_worker_is_killed_as_a_close_lets_a_late_reading_fill_a_unit_task(stack):
    work = Work(stack.admin, stack.sql, people=1).submit().publish()
    late = [reading(unit) for unit in work.people[0].units()]
    work.campaign.reclaim()
    assert {result["status"] for result in work.people[0].upload(*late)} == {"accepted"}

    writes = [("UPDATE OF live ON holdings", "NEW.live"), ("INSERT ON payouts",)]
    filled = partial(stack.sql.count, "holdings WHERE live AND task_id = %s", work.task["id"])
    assert kill_worker_at(stack, writes, lambda: stack.admin.post(f"{work.round_path}/close"), filled) == [0, 9]
    work.check_closed_with([9])


def test_a_worker_is_killed_as_a_close_writes_summaries_and_takes_them_back(stack):
    campaign = stack.admin.campaign(summary_crowd=3)
    people, requester = [campaign.join(time=18) for _ in range(3)], campaign.requester()
    task = requester.submit(dict.fromkeys(REGIONS, 6), delivery="summaries")
    path = f"/rounds/{campaign.publish()['round_id']}"
    for person in people:
        person.do()

    def nothing_shows():
        assert requester.every(f"/tasks/{task['id']}/summaries") == []
        return stack.sql.count("summaries WHERE task_id = %s", task["id"])

    writes = [("INSERT ON summaries", "nth() > 6"), ("INSERT ON payouts",), ("DELETE ON summaries", "nth() > 6")]
    assert kill_worker_at(stack, writes, lambda: stack.admin.post(f"{path}/close"), nothing_shows) == [6, 9, 3]
    assert [each["readings"] for each in requester.every(f"/tasks/{task['id']}/summaries")] == [6] * 9


def test_the_api_is_killed_between_the_steps_of_a_reclaim(stack):
    """Its steps are of 300 people."""
    campaign = stack.admin.campaign(algorithm="tapp")
    for _ in range(301):
        campaign.join({"r0": 1}, time=1)
    task = campaign.requester().submit({"r0": 301})
    campaign.publish()

    def withdrawn_and_recorded():
        entries = [each for each in stack.admin.every(f"{campaign.path}/audit") if each["action"] == "round.reclaimed"]
        withdrawn = stack.sql.count("holdings WHERE status = 'withdrawn' AND task_id = %s", task["id"])
        return withdrawn, sum(each["details"]["units"] for each in entries)

    with ThreadPoolExecutor() as threads, stack.sql.stopping_at("UPDATE ON holdings", "nth() > 300") as wait:
        reclaiming = threads.submit(campaign.reclaim)
        wait()
        stack.server.kill()
    assert isinstance(reclaiming.exception(), httpx2.TransportError)
    stack.server.start()
    assert withdrawn_and_recorded() == (300, 300)
    assert campaign.reclaim() == {"people": 1, "units": 1}
    assert withdrawn_and_recorded() == (301, 301)


def test_a_step_of_a_publication_holds_up_an_erasure_but_no_join(stack):
    work = Work(stack.admin, stack.sql, people=8).submit()
    run, leaver = work.campaign.run(), work.people[0]
    with ThreadPoolExecutor() as threads:
        with stack.sql.stopping_at("INSERT ON holdings", f"NEW.participant_id = '{leaver.id}'") as wait:
            publishing = threads.submit(work.campaign.publish, run)
            wait()
            work.campaign.join()
            erasing = threads.submit(leaver.call, "DELETE", "/me")
            stack.sql.wait_for_queue(2)
        erasing.result()
        assert publishing.result()["summary"]["recruited"] == 7
    assert stack.sql.count("holdings WHERE task_id = %s", work.task["id"]) == 63
    assert [len(person.units()) for person in work.people[1:]] == [9] * 7


def test_uploads_and_reads_go_on_while_a_top_up_is_stuck_in_its_switch(stack):
    work = Work(stack.admin, stack.sql).submit().publish()
    newcomer = work.campaign.join(time=9, privacy=10)
    work.requester.submit({"r0": 9})
    run = work.campaign.run()
    with ThreadPoolExecutor() as threads:
        with stack.sql.holding("charges"):
            publishing = threads.submit(work.campaign.publish, run)
            stack.sql.wait_for_writer("charges")
            work.people[0].do()
            assert newcomer.units() == []
        assert publishing.result()["status"] == "published"
    assert len(newcomer.units()) == 9
