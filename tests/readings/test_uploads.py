import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from app.core import tokens
from tests.outside import tables_holding
from tests.people import REGIONS, point_in, reading

FIELDS = [
    {"name": "level", "type": "number", "min": 0, "max": 140},
    {"name": "cars", "type": "integer", "required": False},
    {"name": "rain", "type": "boolean", "required": False},
    {"name": "source", "type": "choice", "choices": ["road", "rail"], "required": False},
    {"name": "note", "type": "text", "required": False},
]


def holder_of(campaign, **task):
    person = campaign.join({"r0": 1})
    campaign.requester().submit(**({"workload": {"r0": 5}} if "spots" not in task else {}), **task)
    campaign.publish()
    return person


def outcomes(results):
    return [result.get("code", result["status"]) for result in results]


def test_the_same_reading_ten_times_is_paid_once(admin):
    campaign = admin.campaign(cost_per_recruit="0", pay_per_unit="1")
    person = holder_of(campaign)
    once = reading(person.units()[0])
    with ThreadPoolExecutor(5) as pool:
        results = [result for batch in pool.map(lambda _: person.upload(once), range(5)) for result in batch]
    results += person.upload(*[once] * 5)
    assert Counter(outcomes(results)) == {"accepted": 1, "duplicate": 9}
    assert campaign.payouts(campaign.close())[person.id]["amount"] == "1.00"


def test_another_value_for_the_same_unit_is_rejected_and_the_first_stays(campaign):
    person = holder_of(campaign)
    unit = person.units()[0]
    sent = [reading(unit, value=value) for value in (1, 2, 1.0, "x")]
    assert outcomes(person.upload(*sent)) == ["accepted", "already_done", "duplicate", "already_done"]
    assert [each["values"] for each in person.get("/me/export")["readings"]] == [{"value": 1}]


def test_a_bad_value_is_rejected_by_field_and_spares_its_batch(campaign):
    person = holder_of(campaign, fields=FIELDS)
    first, second, third, *_ = person.units()
    bad = [
        *({"level": value} for value in ("nan", "3", True, None, -1, 141, [1])),
        *({"level": 1, "cars": value} for value in (1.5, True, 1e300)),
        *({"level": 1, name: value} for name, value in [("rain", 1), ("source", "air"), ("note", 1), ("other", 1)]),
        {"level": 1, "note": "x" * 2001},
    ]
    good = {"level": 140, "cars": 2.0, "rain": False, "source": "rail", "note": ""}
    results = person.upload(reading(first, level=0), *(reading(second, **each) for each in bad), reading(third, **good))
    assert outcomes(results) == ["accepted", *["invalid_value"] * len(bad), "accepted"]
    assert [result["field"] for result in results[1:-1]] == [list(each)[-1] for each in bad]


def test_a_slightly_fast_clock_is_accepted_and_a_wrong_one_is_named(campaign):
    person = holder_of(campaign)
    unit = person.units()[0]
    wrong = ["1970-01-01T00:00:00Z", "2099-01-01T00:00:00Z", "0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-12:00"]
    results = person.upload(*(reading(unit) | {"taken_at": time} for time in wrong))
    assert all(result["code"] == "invalid_time" and "clock" in result["detail"] for result in results)
    fast = (datetime.now(UTC) + timedelta(seconds=90)).isoformat()
    sent = [reading(unit) | {"taken_at": time} for time in ("yesterday", fast)]
    assert outcomes(person.upload(*sent)) == ["invalid_time", "accepted"]


def test_hours_run_past_midnight_on_the_campaigns_clock(admin):
    person = holder_of(admin.campaign(time_zone="Asia/Kolkata"), hours={"from": "22:00", "to": "06:00"})
    yesterday = datetime.now(ZoneInfo("Asia/Kolkata")) - timedelta(days=1)
    times = [yesterday.replace(hour=hour, minute=30).astimezone(UTC).isoformat() for hour in (21, 22, 5, 6)]
    sent = [reading(unit) | {"taken_at": time} for unit, time in zip(person.units(), times, strict=False)]
    assert outcomes(person.upload(*sent)) == ["outside_hours", "accepted", "accepted", "outside_hours"]
    assert person.assignment()["tasks"][0]["hours"] == {"from": "22:00", "to": "06:00"}


@pytest.mark.parametrize(("task", "nearby"), [({}, "accepted"), ({"spots": [point_in("r0")] * 2}, "too_far")])
def test_a_position_is_compared_and_forgotten(database, campaign, task, nearby):
    person = holder_of(campaign, **task)
    first, second, *_ = person.units()
    bad = [{"lat": -80.05, "lon": 40.375}, point_in("r8"), {"lat": 999, "lon": 1e300}, {"lat": 40.375}]
    results = person.upload(*(reading(first) | position for position in bad))
    assert outcomes(results) == ["swapped_position", "too_far", "too_far", "invalid_position"]
    at_100_m, at_1_km = {"lat": 40.3758912, "lon": -80.05}, {"lat": 40.385, "lon": -80.05}
    assert outcomes(person.upload(reading(first) | at_100_m, reading(second) | at_1_km)) == ["accepted", nearby]
    assert tables_holding(database, "3758912") == set()


def test_units_that_are_no_longer_theirs_are_rejected_but_a_retry_is_still_a_duplicate(admin, campaign):
    person, other = holder_of(campaign), campaign.join({"r0": 1})
    done, undone, *_ = map(reading, person.units())
    person.upload(done)
    person.post("/me/assignment/decline")
    run = campaign.publish()
    theirs = reading(other.units()[0])
    assert outcomes(person.upload(done, undone, theirs)) == ["duplicate", "unit_withdrawn", "unknown_unit"]
    admin.post(f"/rounds/{run['round_id']}/close")
    for _ in ("closing", "closed"):
        assert outcomes(person.upload(done) + other.upload(theirs)) == ["duplicate", "round_closed"]
        admin.run_jobs()


def test_too_large_a_batch_is_refused_with_the_limit(campaign):
    batch = {"readings": [reading({"id": "x"})] * 20_000}
    assert "at most 1000" in campaign.join().refused(422, "POST", "/me/readings", batch)["detail"]


def test_a_reading_with_the_wrong_types_is_rejected_alone(campaign):
    person = campaign.join()
    campaign.requester().submit(dict.fromkeys(REGIONS, 1))
    campaign.publish()
    first, middle, last, *_ = person.units()
    faults = [
        ({"lat": "nan", "lon": "nan"}, "invalid_position"),
        ({"lat": True, "lon": []}, "invalid_position"),
        ({"lat": 10**18, "lon": 1e300}, "too_far"),
        ({"taken_at": None}, "invalid_time"),
        ({"taken_at": 1_700_000_000}, "invalid_time"),
        ({"values": None}, "invalid_value"),
        ({"values": [1]}, "invalid_value"),
    ]
    results = person.upload(reading(first), *(reading(middle) | fault for fault, _ in faults), reading(last))
    assert [result.get("code") for result in results] == [None, *(code for _, code in faults), None]
    assert len(person.units("done")) == 2


def test_a_required_position_allows_for_its_accuracy_up_to_a_bound_and_is_forgotten(campaign, database):
    spot = point_in("r0")
    person = holder_of(campaign, spots=[spot | {"units": 2}], radius_m=50, require_position=True)
    first, second = map(reading, person.units())
    near, far = ({"lat": spot["lat"] + north, "lon": spot["lon"]} for north in (0.0012345, 0.0014))  # 137 m, 155 m
    tries = [{}, {"accuracy_m": 5}, near, near | {"accuracy_m": 80}, far | {"accuracy_m": 1e9}]
    tries += [near | {"accuracy_m": wrong} for wrong in (-1, "90", True)]
    results = person.upload(*(first | each for each in tries), second | near | {"accuracy_m": 91.2345}, second)
    expected = ["position_required"] * 2 + ["too_far"] * 3 + ["invalid_position"] * 3 + ["accepted", "duplicate"]
    assert outcomes(results) == expected
    assert tables_holding(database, "3762345") == tables_holding(database, "91.2345") == set()


def test_a_reading_is_corrected_until_the_close_and_paid_once(admin):
    campaign = admin.campaign(cost_per_recruit="0", pay_per_unit="1")
    person, requester = campaign.join({"r0": 1}), campaign.requester()
    task = requester.submit({"r0": 2}, fields=FIELDS)
    campaign.publish()
    unit, undone = person.units()
    first, path = reading(unit, level=6, note="slip"), f"/me/readings/{unit['id']}"
    person.upload(first)
    (before,) = person.every("/me/readings")

    person.call("PUT", path, {"values": {"level": 61}})
    corrected = person.call("PUT", path, first | {"values": {"level": 60}})
    assert [corrected] == person.every("/me/readings") == [before | {"values": {"level": 60}}]
    retries = person.upload(first, reading(unit, level=60), reading(unit, level=7))
    assert outcomes(retries) == ["duplicate", "duplicate", "already_done"]

    problem = person.refused(422, "PUT", path, {"values": {"level": 600}})
    assert [error["field"] for error in problem["errors"]] == ["values.level"]
    person.refused(422, "PUT", path, reading(undone, level=1))
    person.refused(404, "PUT", f"/me/readings/{undone['id']}", {"values": {"level": 1}})
    stranger = campaign.join()
    stranger.refused(404, "PUT", path, {"values": {"level": 1}})
    assert stranger.every("/me/readings") == []

    assert campaign.payouts(campaign.close())[person.id]["amount"] == "1.00"
    assert person.refused(409, "PUT", path, {"values": {"level": 1}})["code"] == "round_closed"
    assert outcomes(person.upload(first)) == ["duplicate"]
    assert [each["values"] for each in requester.readings(task)] == [{"level": 60}]
    assert person.every("/me/readings") == []


def test_a_correction_needs_the_position_only_if_it_has_a_new_time(campaign):
    person = holder_of(campaign, require_position=True)
    unit = person.units()[0]
    person.upload(reading(unit) | point_in("r0"))
    path, again = f"/me/readings/{unit['id']}", reading(unit, value=3)
    person.call("PUT", path, {"values": {"value": 2}})
    assert "needs the position" in person.refused(422, "PUT", path, again)["detail"]
    assert "more than 150 m" in person.refused(422, "PUT", path, again | point_in("r4"))["detail"]
    taken_at = person.call("PUT", path, again | point_in("r0"))["taken_at"]
    assert datetime.fromisoformat(taken_at) == datetime.fromisoformat(again["taken_at"])


def test_a_sound_level_is_a_number_that_air_can_carry(campaign):
    person = holder_of(campaign, fields=[{"name": "laeq", "type": "sound", "seconds": 10}])
    results = person.upload(*(reading(person.units()[0], laeq=level) for level in ("61", True, -30, 200, 61.5)))
    assert outcomes(results) == ["invalid_value"] * 4 + ["accepted"]


def test_a_token_that_is_revoked_while_its_readings_arrive_uploads_nothing(campaign, database):
    person = holder_of(campaign)

    def slowly(body):
        with database.session() as db:
            tokens.revoke_all(db, person.id)
        yield json.dumps(body).encode()

    body = slowly({"readings": [reading(person.units()[0])]})
    person.refused(401, "POST", "/me/readings", content=body, headers={"Content-Type": "application/json"})
