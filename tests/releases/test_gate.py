from datetime import UTC, datetime
from itertools import groupby
from zoneinfo import ZoneInfo

import pytest
from sqlalchemy import text

from app.releases.service import start_of
from tests.people import bundle_of

TWO = {"r0": 1, "r1": 1}


def in_region(person, region):
    return [unit for unit in person.units() if unit["region"] == region]


def test_a_lopsided_part_is_withheld_paid_and_released_with_later_work(campaign):
    person, requester = campaign.join(TWO, privacy=0), campaign.requester()
    task = requester.submit({"r0": 3, "r1": 3})
    campaign.publish()
    person.do(in_region(person, "r0") + in_region(person, "r1")[:1])
    assert person.assignment()["releasable"] == 2
    closed = campaign.close()
    assert bundle_of(requester.readings(task)) == TWO
    assert (closed["report"]["withheld"], campaign.payouts(closed)[person.id]["units_done"]) == (2, 4)

    campaign.publish()
    person.do(in_region(person, "r1"))
    assert person.assignment()["releasable"] == 2
    assert campaign.close()["report"]["withheld"] == 0
    assert requester.task(task)["units"] == {"total": 6, "assigned": 0, "released": 6, "extra": 0}


@pytest.mark.parametrize(("scope", "released"), [("per_requester", 0), ("pooled", 2)])
def test_each_requester_is_judged_alone_unless_pooled(admin, scope, released):
    campaign = admin.campaign(privacy_scope=scope)
    person = campaign.join(TWO, privacy=0)
    first, second = (campaign.requester().submit(TWO)["id"] for _ in range(2))
    campaign.publish()
    person.do([u for u in person.units() if (u["task_id"], u["region"]) in [(first, "r0"), (second, "r1")]])
    assert campaign.close()["report"]["released"] == released

    admin.patch(campaign.path, privacy_scope="pooled")
    campaign.publish()
    assert campaign.close()["report"]["extra"] == 0


@pytest.mark.parametrize(("at_publication", "at_close"), [(0, 1), (1, 0)])
def test_the_least_threshold_counts(campaign, at_publication, at_close):
    person = campaign.join(TWO, privacy=at_publication)
    campaign.requester().submit(TWO)
    campaign.publish()
    person.do(in_region(person, "r0"))
    person.patch("/me", privacy_threshold=at_close)
    assert campaign.close()["report"]["withheld"] == 1


def test_a_withheld_reading_keeps_its_threshold_without_holding_back_later_work(campaign):
    person, requester = campaign.join(TWO, privacy=0), campaign.requester()
    task = requester.submit(TWO)
    campaign.publish()
    person.do(in_region(person, "r0"), value=1)
    campaign.close()
    assert "nothing that could be released" in requester.task(task)["reason"]
    person.patch("/me", privacy_threshold=1)
    campaign.publish()
    person.do(in_region(person, "r0"), value=2)
    campaign.close()
    assert [each["values"]["value"] for each in requester.readings(task)] == [2]


def test_wanted_units_go_before_padding(campaign):
    person, requester = campaign.join(TWO, privacy=0), campaign.requester()
    task = requester.submit({"r0": 1, "r1": 3})
    campaign.publish()
    person.do(in_region(person, "r0") + in_region(person, "r1")[:1])
    campaign.close()
    assert requester.task(task)["units"] == {"total": 4, "assigned": 0, "released": 2, "extra": 0}


def test_working_as_listed_keeps_the_work_releasable(campaign):
    person = campaign.join(TWO, privacy=0.06)
    campaign.requester().submit({"r0": 3, "r1": 3})
    campaign.publish()
    releasable = []
    for unit in person.units():
        person.do([unit])
        releasable.append(person.assignment()["releasable"])
    assert releasable == [0, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("zone", "precision", "instant", "start"),
    [
        ("Asia/Kolkata", "hour", "2030-01-01T00:10:00Z", "2030-01-01T05:00:00+05:30"),
        ("America/New_York", "day", "2030-01-02T03:00:00Z", "2030-01-01T00:00:00-05:00"),
        ("America/New_York", "day", "2030-03-10T20:00:00Z", "2030-03-10T00:00:00-05:00"),
        ("America/New_York", "hour", "2030-11-03T06:30:00Z", "2030-11-03T01:00:00-05:00"),
        ("America/Sao_Paulo", "day", "2018-11-04T15:00:00Z", "2018-11-04T01:00:00-02:00"),
    ],
)
def test_a_released_time_is_the_start_of_its_day_or_hour(zone, precision, instant, start):
    assert start_of(precision, datetime.fromisoformat(instant), ZoneInfo(zone)).isoformat() == start


@pytest.mark.parametrize("switches", [("day", "hour", "hour"), ("hour", "hour", "day"), ("hour", "day", "hour")])
def test_a_reading_keeps_the_coarser_of_its_rounds_time_precision_and_todays(admin, switches):
    at_publication, at_close, later = switches
    campaign = admin.campaign(time_precision=at_publication, time_zone=zone_where_it_is_midday())
    person, requester = campaign.join(TWO, privacy=0), campaign.requester()
    task = requester.submit(TWO)
    campaign.publish()
    person.do(in_region(person, "r0"), value=1)
    admin.patch(campaign.path, time_precision=at_close)
    assert campaign.close()["report"]["withheld"] == 1
    admin.patch(campaign.path, time_precision=later)
    campaign.publish()
    person.do(in_region(person, "r1"), value=2)
    campaign.close()
    has_hour = {each["values"]["value"]: "T00:00" not in each["taken_at"] for each in requester.readings(task)}
    assert has_hour == {1: False, 2: later == "hour"}


def zone_where_it_is_midday():
    return f"Etc/GMT{datetime.now(UTC).hour - 12:+}"


def test_a_rounds_figures_add_up_with_leavers_and_earlier_readings(campaign):
    people, requester = [campaign.join(TWO, time=4, privacy=0) for _ in range(2)], campaign.requester()
    requester.submit({"r0": 4, "r1": 4}, repeat=True)
    campaign.publish()
    people[0].do(in_region(people[0], "r0"))
    campaign.close()
    campaign.publish()
    people[1].do()
    people[1].call("DELETE", "/me")
    report = campaign.close()["report"]
    assert [report[name] for name in ("uploaded", "carried_over", "erased", "withheld", "released")] == [4, 2, 4, 2, 0]


@pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)
def test_the_order_in_which_released_rows_are_stored_does_not_group_them_by_person(campaign, database):
    people = {region: campaign.join({region: 1}, time=30, privacy=10) for region in ("r0", "r1")}
    for region, person in people.items():
        campaign.requester().submit({region: 30})
        campaign.publish()
        person.do()
    campaign.close()

    with database.session(write=False) as db:
        regions = db.scalars(text("SELECT region FROM released_readings ORDER BY rowid")).all()
    assert len(regions) == 60
    assert len(list(groupby(regions))) > 5
