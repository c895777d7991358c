import os
import signal
from collections import Counter
from contextlib import closing

from app.core.broker import Broker
from tests.faults.work import Close, Solve, Split, Work, check_all_end_once, half_done, prepared
from tests.programs import wait_until
from tests.servers import children_of, is_alive, log_events


def jobs_done(worker):
    return [event for event in log_events(worker) if event["event"] == "job_done"]


def test_a_whole_round_goes_through_celery(stack):
    work = Work(stack.admin, stack.sql).submit().publish()
    work.check_each_unit_has_one_holder()
    for person in work.people:
        person.do()
    work.campaign.close()
    work.check_closed_with([9] * 4)

    expected = {(work.task["id"], "split"), (work.run["id"], "allocate"), (work.run["round_id"], "close")}
    wait_until(lambda: expected <= {(e["subject_id"], e["kind"]) for e in jobs_done(stack.worker)}, "all are logged")


def test_beat_runs_and_closes_a_round_with_nobody_asking(stack):
    work = Work(stack.admin, stack.sql).submit()
    stack.admin.patch(work.campaign.path, round_days=1, auto_publish=True)
    wait_until(work.people[0].units, "the schedule publishes a run")
    for person in work.people:
        person.do()
    stack.sql("UPDATE rounds SET opened_at = opened_at - interval '1 day' WHERE campaign_id = %s", work.campaign.id)
    wait_until(lambda: work.requester.task(work.task)["status"] == "done", "the schedule closes the round")


def test_a_message_arrives_again_during_its_job_and_after_it(stack):
    works = prepared(stack.admin, stack.sql, [Solve, Close])
    with closing(Broker(stack.redis.url)) as broker:
        with half_done(stack.sql, works):
            job_ids = [job_id for (job_id,) in stack.sql("SELECT id FROM jobs")]
            broker.announce(job_ids * 2)
        stack.sql.wait_for_jobs()
        broker.announce([*job_ids, "job_that_never_was"])
    Work(stack.admin, stack.sql).submit()  # behind them in the queue
    check_all_end_once(stack.sql, works)
    done = Counter(event["job_id"] for event in jobs_done(stack.worker))
    assert [done[job_id] for job_id in job_ids] == [1, 1]


def test_a_worker_is_killed_during_a_split_a_solve_and_a_close(stack):
    works = prepared(stack.admin, stack.sql)
    with half_done(stack.sql, works):
        stack.worker.kill()
    stack.worker.start()
    assert works[2].requester.readings(works[2].task) == []
    check_all_end_once(stack.sql, works)


def test_only_the_processes_that_run_jobs_are_killed(stack):
    """As when the kernel runs out of memory."""
    works = prepared(stack.admin, stack.sql, [Split])
    with half_done(stack.sql, works):
        for pid in children_of(stack.worker.process.pid):
            os.kill(pid, signal.SIGKILL)
    check_all_end_once(stack.sql, works)
    wait_until(lambda: any("SIGKILL" in line["event"] for line in log_events(stack.worker)), "it is logged as JSON")


def test_a_worker_that_is_told_to_stop_finishes_its_job_first(stack):
    works = prepared(stack.admin, stack.sql, [Split])
    children = children_of(stack.worker.process.pid)
    with half_done(stack.sql, works):
        notices = stack.worker.log.read_text().count("Warm shutdown")
        stack.worker.process.terminate()
        wait_until(lambda: stack.worker.log.read_text().count("Warm shutdown") > notices, "the worker is stopping")
    assert stack.worker.process.wait(120) == 0
    wait_until(lambda: not any(map(is_alive, children)), "its children have gone")
    check_all_end_once(stack.sql, works)
