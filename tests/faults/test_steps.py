"""Killing a publication and a close in each of their steps."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tests.faults.work import Work
from tests.servers import children_of


def kill_worker_as_it_writes(stack, tables, start, check):
    """Each attempt begins by undoing the one before, so a table that is named again stops it there."""
    parent = stack.worker.process
    resume = partial(parent.send_signal, signal.SIGCONT)
    try:
        for table in tables:
            with stack.sql.holding(table):
                start()
                stack.sql.wait_for_writer(table)
                # The parent runs no job, and is slow to start. Frozen, it replaces nobody until the check is done.
                parent.send_signal(signal.SIGSTOP)
                for pid, command in children_of(parent.pid).items():
                    if not command.endswith("workers.embedded slow"):
                        os.kill(pid, signal.SIGKILL)
            check()
            start = resume
    finally:
        resume()
    stack.sql.wait_for_jobs()


def test_a_worker_is_killed_in_each_step_of_a_publication(stack):
    work = Work(stack.admin, stack.sql, people=8).submit()
    stack.admin.patch(work.campaign.path, auto_publish=True)
    stack.sql.wait_for_jobs()
    written = []

    def nothing_shows():
        written.append(stack.sql.count("holdings WHERE task_id = %s", work.task["id"]))
        assert [person.units() for person in work.people] == [[]] * 8
        assert work.requester.task(work.task)["units"]["assigned"] == 0

    tables = ["drafts", "holdings", "assignments", "holdings"]
    kill_worker_as_it_writes(stack, tables, lambda: stack.admin.post(f"{work.campaign.path}/runs"), nothing_shows)
    assert written == [0, 0, 72, 72]
    work.check_each_unit_has_one_holder()
    assert work.audited("run.published") == 1


def test_a_worker_is_killed_in_each_step_of_a_close(stack):
    work = Work(stack.admin, stack.sql, people=8).submit().publish()
    for person in work.people[:7]:
        person.do()
    written = []

    def nothing_shows():
        written.append(stack.sql.count("released_readings WHERE task_id = %s", work.task["id"]))
        assert (work.requester.readings(work.task), stack.admin.every(f"{work.round_path}/payouts")) == ([], [])

    tables = ["holdings", "released_readings", "payouts", "released_readings", "participants"]
    kill_worker_as_it_writes(stack, tables, lambda: stack.admin.post(f"{work.round_path}/close"), nothing_shows)
    assert written == [0, 0, 63, 63, 63]
    work.check_closed_with([9] * 7 + [0])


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
