from datetime import UTC, datetime, timedelta

import pytest


def in_hours(hours):
    return (datetime.now(UTC) + timedelta(hours=hours)).isoformat()


@pytest.mark.parametrize("ending", ["cancelled", "expired"])
def test_an_ending_removes_only_pending_units(campaign, time_passes, ending):
    holder, requester = campaign.join({"r0": 1}, time=4), campaign.requester()
    task = requester.submit({"r0": 10}, deadline=in_hours(1))
    campaign.publish()
    requester.post(f"/tasks/{task['id']}/cancel") if ending == "cancelled" else time_passes(hours=2)

    campaign.join({"r0": 1})
    assert campaign.publish()["summary"]["wanted"] == 0
    holder.do(holder.units()[:3])
    campaign.close()
    assert (requester.task(task)["status"], requester.task(task)["units"]["released"]) == (ending, 3)
    assert campaign.run()["summary"]["wanted"] == 0


def test_cancelling_can_be_repeated_and_beats_the_split(admin, campaign):
    requester = campaign.requester()
    task = requester.submit({"r0": 1})
    for _ in range(2):
        assert requester.post(f"/tasks/{task['id']}/cancel")["status"] == "cancelled"
        admin.run_jobs()
    assert "cancelled" in requester.task(task)["reason"]


def test_undone_units_go_back_to_pending_at_the_close(campaign):
    person, requester = campaign.join({"r0": 1}), campaign.requester()
    task = requester.submit({"r0": 5})
    campaign.publish()
    first = person.units()
    person.do(first[:2])
    campaign.close()
    assert requester.task(task)["units"] == {"total": 5, "assigned": 0, "released": 2, "extra": 0}

    campaign.publish()
    assert len(person.units()) == 3
    assert not {unit["id"] for unit in first} & {unit["id"] for unit in person.units()}
    person.do()
    campaign.close()
    assert requester.refused(409, "POST", f"/tasks/{task['id']}/cancel")["code"] == "task_ended"


def test_a_repeating_task_asks_for_the_same_work_until_its_deadline(campaign, time_passes):
    person, requester = campaign.join({"r0": 1}), campaign.requester()
    task = requester.submit({"r0": 4}, repeat=True, deadline=in_hours(1))
    for done in (4, 1, 4):
        campaign.publish()
        assert len(person.units()) == 4
        person.do(person.units()[:done])
        campaign.close()
    assert (requester.task(task)["status"], len(requester.readings(task))) == ("open", 9)
    time_passes(hours=2)
    assert campaign.run()["summary"]["wanted"] == 0


@pytest.mark.parametrize("requesters", [1, 2])
def test_the_earliest_deadline_is_served_first(campaign, requesters):
    person, team = campaign.join({"r0": 1}, time=3), [campaign.requester() for _ in range(requesters)]
    patient = team[0].submit({"r0": 3})
    urgent = team[-1].submit({"r0": 3}, deadline=in_hours(1))
    campaign.publish()
    assert {unit["task_id"] for unit in person.units()} == {urgent["id"]}
    assert "Too few" in team[0].task(patient)["reason"]


def test_a_requester_sees_no_live_count(campaign):
    people, requester = [campaign.join({"r0": 1}, time=2) for _ in range(3)], campaign.requester()
    task = requester.submit({"r0": 6})
    campaign.publish()
    before = requester.task(task)
    assert before["units"]["assigned"] == 6
    people[0].do()
    people[1].post("/me/assignment/decline")
    people[2].call("DELETE", "/me")
    campaign.join({"r0": 1}, time=3)
    assert campaign.publish()["summary"]["recruited"] == 1
    assert requester.task(task) == before
