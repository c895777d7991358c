from collections import Counter, defaultdict
from itertools import groupby

import pytest
from sqlalchemy import select, update
from sqlalchemy.exc import IntegrityError

from app.assignments.models import Holding
from app.runs.models import RunBundle
from tests.outside import is_safe, kl, mean_of
from tests.people import REGIONS, bundle_of, point_in

TWO = {"r0": 1, "r1": 1}


def test_what_is_served_keeps_every_limit_per_requester_and_after_a_top_up(campaign):
    people = campaign.crowd(12, time=12, privacy=0.3)
    community = mean_of(person.record["profile"] for person in people)
    requesters, owner = [campaign.requester() for _ in range(2)], {}
    for workloads in ([dict.fromkeys(REGIONS, 3), {"r0": 6, "r4": 6}], [{"r8": 5}, dict.fromkeys(REGIONS, 2)]):
        owner |= {who.submit(workload)["id"]: who.id for who, workload in zip(requesters, workloads, strict=True)}
        assert campaign.publish()["summary"]["recruited"] > 0
        for person in people:
            assignment, parts = person.assignment(), defaultdict(list)
            for unit in assignment["units"]:
                parts[owner[unit["task_id"]]].append(unit)
            whole = bundle_of(assignment["units"])
            assert whole.total() <= 12
            assert whole.keys() <= person.record["profile"].keys()
            assert all(is_safe(bundle_of(part), community, 0.3) for part in parts.values())
            assert assignment["disclosure"] == pytest.approx(kl(whole, community))
            assert bool(whole) != bool(assignment["reason"])
        campaign.crowd(2, seed=1, time=0)  # they move today's profile, but not the round's


def test_a_dangerous_bundle_is_dropped_and_its_units_stay_pending(admin):
    campaign = admin.campaign(algorithm="baseline2", auto_publish=True)
    person = campaign.join(TWO, privacy=0.1)
    campaign.requester().submit({"r0": 4})
    run = campaign.run()
    assert (run["status"], run["summary"]["dropped"], run["summary"]["shortfall"]) == ("published", 1, 4)
    assert person.units() == []
    assert campaign.run(algorithm="tapp-plus")["summary"]["shortfall"] == 0


def test_the_checker_does_not_trust_the_stored_plan(database, campaign):
    person = campaign.join(TWO, privacy=0.1)
    campaign.requester().submit({"r0": 4, "r1": 4})
    run = campaign.run()
    with database.session() as db:
        db.execute(update(RunBundle).values(bundle={"r0": 4}))
    assert campaign.publish(run)["summary"]["dropped"] == 1
    assert person.units() == []


@pytest.mark.parametrize(
    "change",
    [
        lambda person: person.patch("/me", time_threshold=3),
        lambda person: person.patch("/me", privacy_threshold=0),
        lambda person: person.patch("/me", paused=True),
        lambda person: person.call("PUT", "/me/profile", {"profile": {"r0": 1}}),
        lambda person: person.call("DELETE", "/me"),
    ],
)
def test_a_bundle_that_stopped_fitting_during_the_review_is_dropped(campaign, change):
    person, requester = campaign.join(TWO), campaign.requester()
    task = requester.submit({"r0": 3, "r1": 1})
    run = campaign.run()
    change(person)
    published = campaign.publish(run)
    assert (published["summary"]["recruited"], published["summary"]["shortfall"]) == (0, 4)
    assert published["review"]["dropped"] == {"participant_changed": 1}
    assert requester.task(task)["units"]["assigned"] == 0


def test_work_for_a_task_cancelled_during_the_review_is_not_handed_out(campaign):
    leaving, staying = campaign.join({"r0": 1}, privacy=5), campaign.join({"r1": 1}, privacy=5)
    requester = campaign.requester()
    cancelled = requester.submit({"r0": 3})
    requester.submit({"r1": 3})
    run = campaign.run()
    requester.post(f"/tasks/{cancelled['id']}/cancel")
    assert campaign.publish(run)["review"]["dropped"] == {"work_ended": 1}
    assert (len(leaving.units()), len(staying.units())) == (0, 3)


def test_publishing_twice_assigns_once_and_the_database_allows_one_live_holder(database, campaign):
    person = campaign.join({"r0": 1})
    campaign.requester().submit({"r0": 2})
    run = campaign.publish()
    assert campaign.publish(run) == run
    assert len(person.units()) == 2
    with pytest.raises(IntegrityError), database.session() as db:
        db.execute(update(Holding).values(unit_number=0))


def test_padding_takes_a_spot_of_the_task_where_it_has_some(campaign):
    person, requester = campaign.join({"r0": 1, "r1": 1, "r2": 1}, privacy=0), campaign.requester()
    spot = {"lat": 40.36, "lon": -79.91}
    task = requester.submit(spots=[point_in("r0") | {"units": 3}, spot])
    assert campaign.publish()["summary"]["padding"] == 5
    places = {
        region: {(u["precision"], u["lat"]) for u in person.units() if u["region"] == region} for region in REGIONS
    }
    assert places["r1"] == {("spot", 40.36)}
    assert [precision for precision, _ in places["r2"]] == ["region"]
    person.do()
    campaign.close()
    assert requester.task(task)["units"] == {"total": 4, "assigned": 0, "released": 4, "extra": 5}


def test_spots_are_dealt_as_compact_stops_and_which_goes_to_whom_is_random(campaign):
    people = [campaign.join({"r0": 1}, time=4) for _ in range(12)]
    lats = [round(40.351 + index / 1000, 3) for index in range(48)]
    campaign.requester().submit(spots=[{"lat": lat, "lon": -80.05} for lat in lats], repeat=True)
    deals = []
    for _ in range(2):
        campaign.publish()
        deals.append([sorted(unit["lat"] for unit in person.units()) for person in people])
        assert sorted(deals[-1]) == [lats[start : start + 4] for start in range(0, 48, 4)]
        campaign.close()
    assert deals[0] != deals[1]


def test_a_region_under_the_least_crowd_gets_no_work_not_even_padding(admin):
    campaign = admin.campaign(min_region_crowd=2)
    people = [campaign.join(TWO, privacy=1), campaign.join({"r0": 1}, privacy=0.01)]
    campaign.requester().submit({"r0": 2, "r1": 2})
    run = campaign.publish()
    assert [bundle_of(person.units()) for person in people] == [{"r0": 2}, {}]
    assert run["review"]["regions"][1]["reason"] == "too_few_people"


def test_a_community_has_its_own_profile_once_it_is_large_enough(admin):
    campaign = admin.campaign(min_community_size=2)
    for community, profile in [("A", {"r0": 1}), ("A", {"r0": 1}), ("B", {"r1": 1}), ("C", {"r1": 1})]:
        campaign.join(profile, invite=campaign.invite(community=community))
    requester = campaign.requester()

    def communities():
        requester.submit({"r0": 1})
        return admin.get(f"/runs/{campaign.publish()['id']}/parts")["items"][0]["problem"]["communities"]

    halves = {"r0": 0.5, "r1": 0.5}
    assert communities() == {"A": {"r0": 1}, "B": halves, "C": halves}
    for _ in range(2):
        campaign.join({"r2": 1}, invite=campaign.invite(community="Later"))
    assert communities() == {"A": {"r0": 1}, "B": halves, "C": halves, "Later": halves}
    campaign.close()
    assert communities()["Later"] == {"r2": 1}


def test_unit_numbers_do_not_show_which_units_were_one_persons(campaign, database):
    people = [campaign.join({"r0": 1}, time=20) for _ in range(5)]
    campaign.requester().submit({"r0": 100})
    campaign.publish()
    with database.session(write=False) as db:
        holders = db.scalars(select(Holding.participant_id).order_by(Holding.unit_number)).all()
    assert Counter(holders) == {person.id: 20 for person in people}
    assert len(list(groupby(holders))) > 40  # 81 on average if they are shuffled, and 5 if they are in order
