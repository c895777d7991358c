"""What grows with use has a limit, or is worked on a piece at a time."""

import csv
import io
import zipfile
from collections import Counter

import pytest

from app.assignments.stock import Stock
from app.core import paging
from app.flags import readings as flagged
from app.runs import inspection, size, snapshots
from app.tasks import models as tasks
from tests.people import point_in, reading

pytestmark = pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)


def test_of_a_huge_task_only_the_units_that_are_dealt_are_built(campaign, monkeypatch):
    decks, draw = [], Stock.draw
    monkeypatch.setattr(Stock, "draw", lambda *given: decks.append(draw(*given)) or decks[-1])
    spots = [point_in("r0") | {"lat": point_in("r0")["lat"] + n / 1000, "units": 10_000} for n in range(3)]
    campaign.requester().submit(spots=spots)
    people = []
    for _ in range(2):
        people += [campaign.join({"r0": 1}, time=20) for _ in range(5)]
        campaign.publish()

    assert [len(deck) for deck in decks] == [100] * 4  # for each run's review, and its publication
    at_each_spot = Counter(unit["lat"] for person in people for unit in person.units())
    assert at_each_spot.total() == 200
    assert at_each_spot.keys() == {spot["lat"] for spot in spots}
    assert all(unit["lat"] == spots[unit["number"] // 10_000]["lat"] for deck in decks for unit in deck)


def test_the_parts_of_a_large_run_come_a_few_at_a_time(admin, campaign, monkeypatch):
    monkeypatch.setattr(inspection, "MOST_PEOPLE_ON_A_PAGE", 12)
    campaign.crowd(6)
    requesters = [campaign.requester() for _ in range(3)]
    for requester in requesters:
        requester.submit({"r0": 1})
    path = f"/runs/{campaign.run()['id']}/parts"

    assert len(admin.get(path)["items"]) == 2
    assert {part["requester_id"] for part in admin.every(path)} == {each.id for each in requesters}


def test_wordy_readings_are_released_listed_and_exported_in_smaller_pieces(campaign, monkeypatch):
    monkeypatch.setattr(tasks, "MOST_TEXTS_AT_ONCE", 4)
    people, requester = [campaign.join({"r0": 1}, time=1) for _ in range(5)], campaign.requester()
    task = requester.submit({"r0": 5}, fields=[{"name": name, "type": "text"} for name in "ab"])
    campaign.publish()
    for person in people:
        person.do(a="one", b="two")
    campaign.close()
    path = f"/tasks/{task['id']}/readings"

    assert len(requester.get(path)["items"]) == 2
    assert len(requester.readings(task)) == 5
    exported = csv.DictReader(io.StringIO(requester.send("GET", path, params={"format": "csv"}).text))
    assert [row["b"] for row in exported] == ["two"] * 5


def test_a_run_too_large_to_solve_fails_with_its_limit_before_anyone_is_copied(admin, campaign, database, monkeypatch):
    monkeypatch.setattr(size, "MOST_PEOPLE_TIMES_REGIONS", 9)
    people = [campaign.join({"r0": 1, "r1": 1}) for _ in range(5)]
    campaign.requester().submit({"r0": 1})
    trial = admin.post(f"{campaign.path}/trials")
    run = campaign.run()

    for failed in (run, admin.get(f"/trials/{trial['id']}")):
        assert failed["status"] == "failed"
        assert "can't take 5 people on 2 regions. People times regions may come to at most 9" in failed["reason"]
    with database.session(write=False) as db:
        assert snapshots.headcount(db, run["id"]) == 0
    people[0].call("PATCH", "/me", {"paused": True})
    assert campaign.run()["status"] == "review"


def test_pages_and_the_campaigns_records_are_cut_by_their_text(admin, campaign, monkeypatch):
    requester = campaign.requester()
    ids = [requester.submit({"r0": 1}, instructions="x" * size)["id"] for size in (10, 1000, 1000, 1000, 9000)]
    monkeypatch.setattr(paging, "MOST_ON_A_PAGE", 3000)

    first = requester.get("/tasks")
    second = requester.get("/tasks", cursor=first["next"])
    assert (len(first["items"]), len(second["items"])) == (1, 2)
    assert [task["id"] for task in requester.every("/tasks")] == ids[::-1]
    monkeypatch.setattr(paging, "MOST_ON_A_PAGE", 500)
    records = zipfile.ZipFile(io.BytesIO(admin.send("GET", f"{campaign.path}/export").content))
    assert len(records.read("tasks.jsonl").splitlines()) == 5


def test_numbers_are_checked_across_batches_of_people_and_among_words(admin, campaign, monkeypatch):
    monkeypatch.setattr(flagged, "PEOPLE_AT_ONCE", 2)
    monkeypatch.setattr(tasks, "MOST_TEXTS_AT_ONCE", 3)
    cheat, *honest = [campaign.join({"r0": 1}, time=4) for _ in range(5)]
    campaign.requester().submit({"r0": 20}, fields=[{"name": "n", "type": "number"}, {"name": "t", "type": "text"}])
    campaign.publish()
    for number, person in enumerate(honest):
        person.upload(*(reading(unit, n=number + n, t="a") for n, unit in enumerate(person.units())))
    cheat.upload(*(reading(unit, n=900 + n, t="a") for n, unit in enumerate(cheat.units())))

    flags = admin.every(f"{campaign.round_path()}/flags")
    assert [(flag["participant_id"], flag["reasons"]) for flag in flags] == [(cheat.id, ["outlying_values"])]
