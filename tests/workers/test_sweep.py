"""The sweep, when the clock or a campaign lets it down."""

import time
from datetime import timedelta
from types import SimpleNamespace

import pytest
from sqlalchemy import event
from structlog.testing import capture_logs

from app.core import claims, clock, jobs
from app.workflows import schedule, sweeping
from tests.people import reading

DAY = 86_400


@pytest.fixture
def machine(monkeypatch):
    """Its clock is `wrong_by` seconds ahead, and `waited` seconds have passed besides those of the test."""
    machine, real_now = SimpleNamespace(wrong_by=0, waited=0), clock.now
    clocks = SimpleNamespace(
        time=lambda: time.time() + machine.wrong_by + machine.waited,
        monotonic=lambda: time.monotonic() + machine.waited,
    )
    monkeypatch.setattr(clock, "time", clocks)
    monkeypatch.setattr(clock, "now", lambda: real_now() + timedelta(seconds=machine.wrong_by + machine.waited))
    monkeypatch.setattr(clock, "watch", clock.JumpWatch())
    return machine


@pytest.fixture
def sweep(admin, database, machine):
    """Gives the warnings and errors."""

    def after(seconds):
        machine.waited += seconds
        with capture_logs() as logged:
            sweeping.sweep(database)
        admin.run_jobs()
        return logged

    return after


@pytest.fixture
def weekly(admin, sweep):
    """A campaign whose first round has just opened."""
    campaign = admin.campaign(round_days=7, auto_publish=True, algorithm="tapp")
    campaign.person, campaign.lab = campaign.join({"r0": 1}), campaign.requester()
    campaign.lab.submit({"r0": 2})
    admin.run_jobs()
    sweep(0)
    return campaign


def rounds_of(campaign):
    return [round_["status"] for round_ in campaign.admin.every(f"{campaign.path}/rounds")]


def events(logged):
    return [line["event"] for line in logged]


@pytest.mark.parametrize("days", [30, -30])
def test_ten_seconds_of_a_wrong_clock_change_nothing(weekly, machine, sweep, days):
    before = weekly.admin.every(f"{weekly.path}/rounds")
    machine.wrong_by = days * DAY
    assert [(line["event"], line["seconds"]) for line in sweep(0) + sweep(10)] == [("clock_jumped", days * DAY)]
    if days < 0:
        weekly.person.refused(503, "POST", "/me/readings", {"readings": [reading(weekly.person.units()[0])]})
    machine.wrong_by = 0
    assert events(sweep(0)) == ["clock_jumped"]
    assert weekly.admin.every(f"{weekly.path}/rounds") == before
    weekly.person.do()


def test_a_round_that_opened_under_a_wrong_clock_recovers(weekly, machine, sweep):
    machine.wrong_by = 30 * DAY
    for seconds in (0, 61, 0):
        sweep(seconds)
    assert rounds_of(weekly) == ["open", "closed"]

    machine.wrong_by = 0
    assert events(sweep(0) + sweep(61) + sweep(0)) == ["clock_jumped", "clock_was_ahead"]
    weekly.person.do()
    weekly.lab.submit({"r0": 3})
    weekly.admin.run_jobs()
    sweep(DAY)
    assert len(weekly.person.units()) == 3
    sweep(6 * DAY)
    assert rounds_of(weekly) == ["closed", "closed"]


def test_good_readings_are_taken_even_before_the_sweep_has_corrected_their_round(campaign, machine):
    person = campaign.join({"r0": 1})
    campaign.requester().submit({"r0": 2})
    machine.wrong_by = 30 * DAY
    campaign.publish(campaign.run(algorithm="tapp"))
    machine.wrong_by = 0
    person.do()


def test_a_clock_that_is_years_behind_redates_nothing(weekly, machine, sweep):
    before = weekly.admin.every(f"{weekly.path}/rounds")
    for machine.wrong_by in (-9000 * DAY, 0):
        sweep(0), sweep(61)
    assert weekly.admin.every(f"{weekly.path}/rounds") == before


def test_jobs_and_leases_come_back_from_the_future(campaign, database, machine, sweep):
    requester = campaign.requester()
    machine.wrong_by = 30 * DAY
    claimed, waiting = requester.submit({"r0": 1}), requester.submit({"r0": 1})
    with database.session(write=False) as db:
        job_id = jobs.next_claimable(db)
    claims.take_claim(database, job_id)
    machine.wrong_by = 0

    assert events(sweep(0)) == ["clock_was_ahead"]
    assert [requester.task(task)["status"] for task in (claimed, waiting)] == ["splitting", "open"]
    sweep(database.settings.job_lease_seconds)
    assert requester.task(claimed)["status"] == "open"


@pytest.mark.parametrize("settings", [{"snapshot_days": 1}])
def test_one_campaigns_error_holds_up_neither_the_others_nor_the_deletion_of_snapshots(
    admin, weekly, sweep, monkeypatch
):
    def broken(*_):
        raise ValueError

    others, next_step = [admin.campaign(round_days=7) for _ in range(2)], schedule._next_step
    for campaign in (weekly, *others):
        campaign.requester().submit({"r0": 1})
    admin.run_jobs()
    monkeypatch.setattr(schedule, "_next_step", lambda db, key: (broken if key == weekly.id else next_step)(db, key))

    assert [(line["event"], line["campaign_id"]) for line in sweep(2 * DAY)] == [("sweep_step_failed", weekly.id)]
    assert [rounds_of(campaign) for campaign in others] == [["open"]] * 2
    admin.refused(410, "GET", f"/runs/{admin.every(f'{weekly.path}/runs')[0]['id']}/bundles")


def test_a_sweep_takes_as_many_statements_for_many_idle_campaigns_as_for_few(admin, database, sweep):
    terms = {"round_days": 7, "idle_days": 3, "retention_days": 365, "auto_publish": True, "algorithm": "tapp"}
    statements = []
    event.listen(database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))

    def statements_with_more(count):
        for _ in range(count):
            admin.campaign(**terms)
            handed_out = admin.campaign(**terms)
            handed_out.join({"r0": 1})
            handed_out.requester().submit({"r0": 2})
        for seconds in (0, 0, DAY):  # after which a top-up would be due, if any work were left
            sweep(seconds)
        assert rounds_of(handed_out) == ["open"]
        statements.clear()
        sweeping.sweep(database)
        return len(statements)

    assert statements_with_more(1) == statements_with_more(3)


@pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)
def test_the_sweep_leaves_nothing_of_a_leaver_in_sqlites_log(campaign, database, sweep):
    def files_with_it():
        return [file.name for file in database.settings.data_dir.iterdir() if b"IBAN 12345" in file.read_bytes()]

    campaign.join(payout_reference="IBAN 12345").call("DELETE", "/me")
    assert files_with_it() == ["crowdveil.db-wal"]
    sweep(0)
    assert files_with_it() == []
