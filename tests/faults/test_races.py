"""Each race is lined up behind a lock, so that every request is under way before any of them ends."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tests.faults.work import Work
from tests.people import reading


@pytest.fixture
def work(stack):
    work = Work(stack.admin, stack.sql).submit()
    stack.sql.wait_for_jobs()
    return work


@pytest.fixture
def race(stack):
    def line_up(table, *requests):
        """The first request stops at its write to `table`, and the others join it in turn."""
        with ThreadPoolExecutor(len(requests)) as threads, stack.sql.holding(table):
            futures = []
            for request in requests:
                futures.append(threads.submit(request))
                stack.sql.wait_for_queue(len(futures))
        return [future.result() for future in futures]

    return line_up


def post(user, path, body=None, **request):
    return partial(user.send, "POST", path, json=body, **request)


def upload_of(person):
    return post(person, "/me/readings", {"readings": [reading(unit) for unit in person.units()]})


def statuses(responses):
    return [response.status_code for response in responses]


def results(responses):
    return Counter(each.get("code", each["status"]) for response in responses for each in response.json()["results"])


def test_of_several_runs_one_starts(work, race):
    answers = race("runs", *[post(work.admin, f"{work.campaign.path}/runs")] * 4)
    assert statuses(answers) == [202, 409, 409, 409]
    assert len(work.admin.every(f"{work.campaign.path}/rounds")) == 1


def test_several_publishes_assign_once(work, race):
    run = f"/runs/{work.campaign.run()['id']}"
    answers = race("holdings", *[post(work.admin, f"{run}/publish")] * 3, post(work.admin, f"{run}/reject"))
    assert statuses(answers) == [200, 200, 200, 409]
    work.check_each_unit_has_one_holder()
    assert work.audited("run.published") == 1


def test_a_run_that_races_a_publish_finds_its_units_taken(work, race):
    publish = post(work.admin, f"/runs/{work.campaign.run()['id']}/publish")
    latecomer = work.campaign.join(privacy=10)
    _, started = race("holdings", publish, post(work.admin, f"{work.campaign.path}/runs"))
    work.campaign.publish(work.admin.wait_while(f"/runs/{started.json()['id']}", "queued", "running"))
    work.check_each_unit_has_one_holder()
    assert latecomer.units() == []


def test_a_publish_that_loses_to_a_close_assigns_nothing(work, race):
    run = work.campaign.run()
    close, publish = (
        post(work.admin, f"/rounds/{run['round_id']}/close"),
        post(work.admin, f"/runs/{run['id']}/publish"),
    )
    assert statuses(race("rounds", close, publish)) == [202, 409]
    assert work.sql.count("holdings WHERE task_id = %s", work.task["id"]) == 0


def test_the_same_readings_ten_times_five_of_them_at_once(work, race):
    upload = upload_of(work.publish().people[0])
    answers = race("readings", *[upload] * 5) + [upload() for _ in range(5)]
    assert results(answers) == {"accepted": 9, "duplicate": 81}
    work.campaign.close()
    work.check_closed_with([9, 0, 0, 0])


def test_uploads_ahead_of_a_close_are_paid_and_those_behind_it_are_told(work, race):
    uploads = [upload_of(person) for person in work.publish().people]
    close = post(work.admin, f"{work.round_path}/close")
    answers = race("readings", *uploads[:2], close, close, *uploads[2:])
    assert results(answers[:2]) == {"accepted": 18}
    assert statuses(answers[2:4]) == [202, 202]
    assert results(answers[4:]) == {"round_closed": 18}
    work.check_closed_with([9, 9, 0, 0])
    assert work.audited("round.close_requested") == 1


def test_a_task_sent_several_times_with_one_key_is_made_once(work, race):
    submit = post(work.requester, "/tasks", {"title": "Air", "workload": {"r0": 1}}, headers={"Idempotency-Key": "k"})
    assert len({answer.raise_for_status().json()["id"] for answer in race("tasks", *[submit] * 3)}) == 1


def test_the_last_use_of_an_invite_goes_to_one_person(work, race):
    campaign = work.campaign
    join = post(campaign.anyone, "/participants", campaign.registration(invite=campaign.invite(max_uses=1)))
    assert statuses(race("participants", *[join] * 3)) == [201, 410, 410]
