from datetime import UTC, datetime, timedelta

import pytest

from app.assignments import reclaiming
from app.core.steps import let_others_in
from app.workflows.sweeping import sweep
from tests.people import bundle_of, reading

TWO = {"r0": 1, "r1": 1}


def in_region(person, region):
    return [unit for unit in person.units() if unit["region"] == region]


@pytest.fixture
def held(campaign):
    """One person who holds all of a task, and its requester."""
    person, requester = campaign.join(TWO, time=6, privacy=0), campaign.requester()
    task = requester.submit({"r0": 3, "r1": 3})
    campaign.publish()
    return person, lambda: requester.task(task)["units"]


def test_undone_and_unreleasable_work_goes_to_others_and_what_was_done_is_paid(campaign, held):
    first, counts = held
    first.do(in_region(first, "r0") + in_region(first, "r1")[:1])
    assert campaign.reclaim() == {"people": 1, "units": 4}
    assert campaign.reclaim() == {"people": 0, "units": 0}
    assert (first.assignment()["reason_code"], first.assignment()["stops"]) == ("reclaimed", [])

    second = campaign.join(TWO, privacy=0)
    campaign.publish()
    assert (bundle_of(second.units()), first.units()) == ({"r0": 2, "r1": 2}, [])
    second.do()
    closed = campaign.close()
    assert (counts()["released"], closed["report"]["withheld"]) == (6, 2)
    assert campaign.payouts(closed)[first.id]["units_done"] == 4


def test_only_those_with_no_new_work_and_no_upload_for_that_long_are_concerned(campaign, time_passes):
    idle, busy = (campaign.join({"r0": 1}, time=2) for _ in range(2))
    campaign.requester().submit({"r0": 4})
    campaign.publish()
    time_passes(hours=5)
    busy.do(busy.units()[:1])
    assert campaign.reclaim(6) == {"people": 0, "units": 0}
    assert campaign.reclaim(4) == {"people": 1, "units": 2}
    assert (len(idle.units()), len(busy.units())) == (0, 1)


def test_a_reading_taken_before_the_reclaiming_is_paid_and_not_bought_again(campaign, held):
    person, counts = held
    units = person.units()
    taken_in_time = [reading(unit) for unit in units]
    campaign.reclaim()
    assert person.get("/me")["away"]
    assert person.upload(reading(units[0]))[0]["code"] == "unit_withdrawn"
    assert {result["status"] for result in person.upload(*taken_in_time)} == {"accepted"}
    assert not person.get("/me")["away"]

    campaign.join(TWO, privacy=0)
    assert campaign.publish()["summary"]["wanted"] == 0
    assert campaign.close()["report"]["cost"] == "1.00"
    assert counts() == {"total": 6, "assigned": 0, "released": 6, "extra": 0}


def test_a_late_reading_fills_what_its_new_holder_left_undone_and_is_otherwise_extra(campaign, held):
    first, counts = held
    late = [reading(unit) for unit in first.units()]
    campaign.reclaim()
    second = campaign.join(TWO, privacy=0)
    campaign.publish()
    first.upload(*late)
    second.do(in_region(second, "r0")[:1] + in_region(second, "r1")[:1])
    campaign.close()
    assert counts() == {"total": 6, "assigned": 0, "released": 6, "extra": 2}


def test_one_stop_is_declined_alone_and_takes_no_late_reading(campaign, held):
    person, _ = held
    declined = in_region(person, "r0")
    taken, request = reading(declined[0]), {"unit_ids": [unit["id"] for unit in declined]}
    for _ in range(2):
        left = person.post("/me/assignment/decline", request)
    assert [stop["region"] for stop in left["stops"]] == ["r1"]
    assert (left["reason"], left["pay_when_done"], left["stops_needed"]) == (None, "0.50", None)
    person.patch("/me", payout_reference="unrelated to their work")
    assert len(person.units()) == 3
    person.refused(422, "POST", "/me/assignment/decline", {"unit_ids": ["hld_unknown"]})
    campaign.reclaim()
    assert person.upload(taken)[0]["code"] == "unit_withdrawn"
    assert not person.get("/me")["away"]


def test_what_is_kept_after_declining_a_stop_still_goes_if_it_no_longer_fits(held):
    person, _ = held
    person.post("/me/assignment/decline", {"unit_ids": [in_region(person, "r0")[0]["id"]]})
    person.patch("/me", time_threshold=2)
    assert person.units() == []


def test_someone_who_let_their_work_lapse_is_the_last_resort_until_they_are_back(campaign):
    lapsing, requester = campaign.join({"r0": 1}, time=10), campaign.requester()
    task = requester.submit({"r0": 8})
    campaign.publish()
    campaign.close()
    others = [campaign.join({"r0": 1}, time=3) for _ in range(2)]

    def planned():
        run = campaign.run()
        bundles = {
            row["participant_id"]: row["bundle"]["r0"] for row in campaign.admin.every(f"/runs/{run['id']}/bundles")
        }
        campaign.admin.post(f"/runs/{run['id']}/reject")
        return bundles

    assert lapsing.assignment()["reason_code"] == "away"
    assert planned() == {others[0].id: 3, others[1].id: 3, lapsing.id: 2}
    lapsing.patch("/me", away=False)
    assert planned() == {lapsing.id: task["ordered"]}


def test_the_schedule_reclaims_and_offers_the_work_again(admin, database, time_passes):
    campaign = admin.campaign(idle_days=3, auto_publish=True)
    first = campaign.join({"r0": 1})
    campaign.requester().submit({"r0": 2})
    campaign.run()
    second = campaign.join({"r0": 1})
    lapses_in = datetime.fromisoformat(first.assignment()["idle_at"]) - datetime.now(UTC)
    assert timedelta(days=2.99) < lapses_in <= timedelta(days=3)
    for days, expected in ((2, (2, 0)), (1.1, (0, 2))):
        time_passes(days=days)
        for _ in range(3):
            sweep(database)
            admin.run_jobs()
        assert (len(first.units()), len(second.units())) == expected
    assert len(admin.every(f"{campaign.path}/runs")) == 2


def test_a_round_closes_at_the_time_of_which_notice_was_given(admin, campaign, database, held, time_passes):
    person, path, at = held[0], campaign.round_path(), datetime.now(UTC) + timedelta(hours=2)
    assert admin.post(f"{path}/close", {"at": at.isoformat()})["status"] == "open"
    assert admin.call("DELETE", f"{path}/close")["closes_at"] is None
    admin.post(f"{path}/close", {"at": at.isoformat()})
    assert datetime.fromisoformat(person.assignment()["closes_at"]) == at
    for hours, status in ((1, "open"), (1.1, "closing")):
        time_passes(hours=hours)
        sweep(database)
        assert admin.get(path)["status"] == status
    assert admin.refused(409, "POST", f"{path}/reclaim", {"idle_hours": 0})["code"] == "round_closing"


def test_a_requesters_counts_do_not_show_that_late_readings_have_come(campaign):
    people, requester = [campaign.join({"r0": 1}, time=10) for _ in range(2)], campaign.requester()
    task = requester.submit({"r0": 20})
    campaign.publish()
    late = [(person, [reading(unit) for unit in person.units()[::2]]) for person in people]
    campaign.reclaim()
    before = requester.task(task)
    for person, readings in late:
        person.upload(*readings)
    assert campaign.publish()["summary"]["wanted"] == 10
    assert requester.task(task) == before


@pytest.mark.parametrize(("meanwhile", "people"), [("uploads", 2), ("close", 1)])
def test_many_are_reclaimed_from_a_few_at_a_time(monkeypatch, admin, campaign, time_passes, meanwhile, people):
    crowd = [campaign.join({"r0": 1}, time=2) for _ in range(3)]
    campaign.requester().submit({"r0": 6})
    campaign.publish()
    time_passes(hours=5)

    def between_batches(db, seconds):
        let_others_in(db, seconds)
        if meanwhile == "close":
            admin.post(f"{campaign.round_path()}/close")
        elif len(still_at_work := [person for person in crowd if person.units()]) == 2 and not uploaded:
            uploaded.append(still_at_work[0].do(still_at_work[0].units()[:1]))

    uploaded = []
    monkeypatch.setattr(reclaiming, "_PEOPLE_AT_ONCE", 1)
    monkeypatch.setattr(reclaiming, "let_others_in", between_batches)
    totals = {"people": people, "units": 2 * people}
    assert campaign.reclaim(idle_hours=4) == totals
    entries = [each for each in admin.every(f"{campaign.path}/audit") if each["action"] == "round.reclaimed"]
    assert [entry["details"] for entry in entries] == [{"idle_hours": 4, **totals}]
