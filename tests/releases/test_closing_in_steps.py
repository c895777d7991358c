"""A close that is larger than one step, and all that people can do between its steps."""

import io
import zipfile
from functools import partial

import pytest

from tests.outside import is_safe
from tests.people import REGIONS, bundle_of
from tests.steps import before_each_step, once, rows

pytestmark = pytest.mark.usefixtures("no_wait_between_attempts")


@pytest.fixture
def settings():
    return {"batch_rows": 10, "job_attempts": 2}


class Round:
    """Four people hold one unit in each of nine regions. Three do all of theirs, and the last does four."""

    def __init__(self, admin, database, repeat=False, **settings):
        self.admin, self.database = admin, database
        self.campaign = admin.campaign(algorithm="tapp", cost_per_recruit="9", pay_per_unit="1", **settings)
        self.people = [self.campaign.join(time=9, privacy=10) for _ in range(4)]
        self.requester = self.campaign.requester()
        self.task = self.requester.submit(dict.fromkeys(REGIONS, 4), repeat=repeat)
        self.campaign.publish()
        for number, person in enumerate(self.people):
            person.do(person.units()[: 9 if number < 3 else 4], value=number)

    def has_written(self, readings):
        return lambda: rows(self.database, "released_readings") >= readings

    def released_of_each(self):
        values = [reading["values"]["value"] for reading in self.requester.readings(self.task)]
        assert self.requester.task(self.task)["units"]["released"] == len(values)
        return [values.count(number) for number in range(4)]


def exported(admin, campaign, table):
    with zipfile.ZipFile(io.BytesIO(admin.send("GET", f"{campaign.path}/export").content)) as records:
        return records.read(f"{table}.jsonl").splitlines()


def test_nothing_shows_until_the_round_has_closed(monkeypatch, admin, database):
    it, written = Round(admin, database), set()
    before = it.requester.task(it.task)

    def look(_):
        written.add(rows(database, "released_readings"))
        features = it.requester.get(f"/features/collections/{it.task['id']}/items")
        assert (features["numberMatched"], features["features"], it.requester.readings(it.task)) == (0, [], [])
        own = it.people[0].get("/me/export")
        assert {each["released"] for each in own["readings"]} | {each["status"] for each in own["units"]} == {
            False,
            "done",
        }
        assert (it.requester.task(it.task), exported(admin, it.campaign, "released_readings")) == (before, [])

    before_each_step(monkeypatch, look)
    report = it.campaign.close()["report"]
    assert written == {0, 10, 20, 30, 31}
    assert (report["released"], report["cost"], it.released_of_each()) == (31, "62.00", [9, 9, 9, 4])
    assert len(exported(admin, it.campaign, "released_readings")) == 31
    assert {each["released"] for each in it.people[0].get("/me/export")["readings"]} == {True}


@pytest.mark.parametrize("written", [0, 10, 31])
def test_nothing_comes_out_of_someone_who_leaves_meanwhile(monkeypatch, admin, database, written):
    it = Round(admin, database)
    once(monkeypatch, it.has_written(written), lambda: it.people[0].call("DELETE", "/me"))
    report = it.campaign.close()["report"]
    assert (report["erased"], report["cost"], it.released_of_each()) == (9, "62.00", [0, 9, 9, 4])
    assert it.requester.task(it.task)["status"] == "open"


def test_a_threshold_that_is_lowered_meanwhile_is_kept(monkeypatch, admin, database):
    it = Round(admin, database)
    assert not is_safe(bundle_of(it.people[3].units("done")), dict.fromkeys(REGIONS, 1 / 9), 0.5)
    once(monkeypatch, it.has_written(31), lambda: [each.patch("/me", privacy_threshold=0.5) for each in it.people])
    report = it.campaign.close()["report"]
    assert (report["withheld"], report["erased"], it.released_of_each()) == (4, 0, [9, 9, 9, 0])
    assert rows(database, "holdings WHERE status = 'done' AND NOT live") == 4


@pytest.mark.parametrize(("decision", "held", "refused"), [(None, 9, 0), ("uphold", 0, 9), ("dismiss", 0, 0)])
def test_a_flag_that_is_raised_or_decided_meanwhile_counts(monkeypatch, admin, database, decision, held, refused):
    monkeypatch.setattr("app.flags.checking.check", lambda *_: None)  # a test's people work impossibly fast
    it = Round(admin, database, review_flags=True)
    why = {"reason": "Made up"}

    def flag():
        return admin.post(f"{it.campaign.round_path()}/flags", why | {"participant_id": it.people[0].id})

    if decision:
        path = f"/flags/{flag()['id']}/{decision}"
    once(monkeypatch, it.has_written(20), (lambda: admin.post(path, why)) if decision else flag)
    closed = it.campaign.close()
    assert (closed["report"]["held"], closed["report"]["refused"]) == (held, refused)
    assert it.released_of_each() == [9 - held - refused, 9, 9, 4]
    assert (it.people[0].id in it.campaign.payouts(closed)) == (decision == "dismiss")
    assert admin.get(f"{it.campaign.path}/spending")["committed"] == ("18.00" if held else "0.00")


def test_times_that_are_made_coarser_meanwhile_come_out_coarse(monkeypatch, admin, database):
    it = Round(admin, database, time_zone="Asia/Kathmandu")
    once(monkeypatch, it.has_written(31), lambda: admin.patch(it.campaign.path, time_precision="day"))
    it.campaign.close()
    assert {reading["taken_at"][11:19] for reading in it.requester.readings(it.task)} == {"00:00:00"}
    assert it.released_of_each() == [9, 9, 9, 4]


@pytest.mark.parametrize("repeat", [False, True])
@pytest.mark.parametrize("written", [10, 31])
def test_an_attempt_that_fails_is_made_again(monkeypatch, admin, database, written, repeat):
    it, failures = Round(admin, database, repeat), []

    def fail_once(_):
        if it.has_written(written)() and not failures:
            failures.append(written)
            raise OSError

    before_each_step(monkeypatch, fail_once)
    report = it.campaign.close()["report"]
    assert (failures, report["extra"], report["cost"], it.released_of_each()) == ([written], 0, "62.00", [9, 9, 9, 4])
    assert it.campaign.run()["summary"]["wanted"] == (36 if repeat else 5)


def test_a_close_that_is_given_up_leaves_the_round_as_it_was(monkeypatch, admin, database):
    it = Round(admin, database)
    it.people[3].patch("/me", privacy_threshold=0.5)  # so that the gate withholds their four
    before_each_step(monkeypatch, lambda _: 1 / (rows(database, "released_readings") < 20))
    assert it.campaign.close()["status"] == "open"
    assert (rows(database, "released_readings"), rows(database, "holdings WHERE live")) == (0, 36)
    before_each_step(monkeypatch, lambda _: None)
    it.people[3].do(value=3)
    assert (it.campaign.close()["report"]["extra"], it.released_of_each()) == (0, [9] * 4)


def test_a_flag_that_is_dismissed_and_raised_again_meanwhile_holds_back(monkeypatch, admin, database):
    monkeypatch.setattr("app.flags.checking.check", lambda *_: None)
    it = Round(admin, database, review_flags=True)
    flag = partial(
        admin.post, f"{it.campaign.round_path()}/flags", {"reason": "Odd", "participant_id": it.people[0].id}
    )
    dismiss = partial(admin.post, f"/flags/{flag()['id']}/dismiss")
    once(monkeypatch, it.has_written(20), lambda: (dismiss(), flag()))
    closed = it.campaign.close()
    assert (closed["report"]["held"], it.people[0].id in it.campaign.payouts(closed)) == (9, False)


@pytest.mark.parametrize(("checked_at_first", "payouts"), [(True, 2), (False, 0)])
def test_flags_that_come_or_go_by_the_rules_meanwhile_count(monkeypatch, admin, database, checked_at_first, payouts):
    campaign = admin.campaign(review_flags=checked_at_first)
    people = [campaign.join({"r0": 1}, time=1, payout_reference="Shared") for _ in range(2)]
    campaign.requester().submit({"r0": 2})
    campaign.publish()
    for number, person in enumerate(people):
        person.do(value=number)

    def mend_it():
        people[0].patch("/me", payout_reference="Mine")
        assert admin.every(f"{campaign.round_path()}/flags") == []

    if checked_at_first:
        once(monkeypatch, lambda: rows(database, "assignments WHERE held"), mend_it)
    else:
        once(
            monkeypatch,
            lambda: rows(database, "released_readings"),
            lambda: admin.patch(campaign.path, review_flags=True),
        )
    closed = campaign.close()
    assert (len(campaign.payouts(closed)), closed["report"]["held"]) == (payouts, 2 - payouts)


def test_a_summary_crowd_that_is_raised_meanwhile_is_kept(monkeypatch, admin, database):
    campaign = admin.campaign(summary_crowd=3)
    people = [campaign.join({"r0": 1}, time=1) for _ in range(3)]
    campaign.requester().submit({"r0": 3}, delivery="summaries")
    campaign.publish()
    for person in people:
        person.do()
    once(monkeypatch, lambda: rows(database, "summaries"), lambda: admin.patch(campaign.path, summary_crowd=4))
    assert (campaign.close()["report"]["withheld"], rows(database, "summaries")) == (3, 0)


@pytest.mark.parametrize("leaver", range(3))
def test_as_many_readings_are_marked_extra_as_are_left_over(monkeypatch, admin, database, leaver):
    campaign = admin.campaign(max_units_per_person=8)
    people = [campaign.join({"r0": 1, "r1": 1}, privacy=0) for _ in range(3)]
    requester = campaign.requester()
    task = requester.submit({"r0": 12, "r1": 6})
    assert campaign.publish()["summary"]["padding"] == 6
    for person in people:
        person.do()
    once(monkeypatch, lambda: rows(database, "released_readings") == 24, lambda: people[leaver].call("DELETE", "/me"))
    report, released = campaign.close()["report"], requester.readings(task)
    assert (report["released"], report["extra"], len(released)) == (14, 2, 16), "padding fills what the leaver freed"
    assert rows(database, "holdings WHERE live") == 14
    assert sum(reading["extra"] for reading in released) == report["extra"]


@pytest.mark.parametrize(("crowd", "summaries"), [(3, [{"median": 2, "mean": 2}]), (4, [])])
def test_a_summary_is_made_again_without_someone_who_leaves(monkeypatch, admin, database, crowd, summaries):
    campaign = admin.campaign(summary_crowd=crowd)
    people, requester = [campaign.join({"r0": 1}, time=1) for _ in range(4)], campaign.requester()
    task = requester.submit({"r0": 4}, delivery="summaries")
    campaign.publish()
    for number, person in enumerate(people):
        person.do(value=number)

    def leave():
        assert requester.every(f"/tasks/{task['id']}/summaries") == exported(admin, campaign, "summaries") == []
        people[0].call("DELETE", "/me")

    left = once(monkeypatch, lambda: rows(database, "summaries"), leave)
    report = campaign.close()["report"]
    assert left
    assert [each["values"]["value"] for each in requester.every(f"/tasks/{task['id']}/summaries")] == summaries
    assert (report["released"], report["withheld"], report["erased"]) == ((3, 0, 1) if summaries else (0, 3, 1))
