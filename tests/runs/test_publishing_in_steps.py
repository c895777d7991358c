"""A run that is larger than one step. Each of four people's nine units are a step, and the switch is the fifth."""

from datetime import timedelta

import pytest

from app.campaigns.models import Campaign
from app.core import clock, jobs
from app.core.claims import ClaimLost, take_claim
from app.core.steps import OfJob
from app.runs.staging import Staging
from tests.people import REGIONS
from tests.steps import before_each_step, once, rows

pytestmark = pytest.mark.usefixtures("no_wait_between_attempts")


@pytest.fixture
def settings():
    return {"batch_rows": 4, "job_attempts": 2}


@pytest.fixture
def campaign(admin):
    return admin.campaign(algorithm="tapp", cost_per_recruit="2", pay_per_unit="1")


@pytest.fixture
def people(campaign):
    return [campaign.join(time=9, privacy=10) for _ in range(4)]


@pytest.fixture
def requester(campaign):
    return campaign.requester()


@pytest.fixture
def task(requester, people):
    return requester.submit(dict.fromkeys(REGIONS, 4))


def committed(campaign):
    return campaign.admin.get(f"{campaign.path}/spending")["committed"]


def test_nothing_shows_until_all_of_it_does(monkeypatch, database, admin, campaign, people, requester, task):
    run = campaign.run()

    def everything():
        seen = [(person.assignment(), person.get("/me/export")["units"]) for person in people]
        return seen, requester.task(task), committed(campaign), admin.get(f"/runs/{run['id']}")

    before, written = everything(), []

    def look(_):
        if not rows(database, "assignments"):
            written.append(rows(database, "holdings"))
            assert everything() == before

    before_each_step(monkeypatch, look)
    manager = campaign.staff("manager")
    published = manager.post(f"/runs/{run['id']}/publish")
    assert written == [0, 9, 18, 27, 36]
    assert (published["status"], published["summary"]) == ("published", run["summary"])
    assert published == admin.get(f"/runs/{run['id']}")
    assert [len(person.units()) for person in people] == [9] * 4
    assert (requester.task(task)["units"]["assigned"], committed(campaign)) == (36, "44.00")
    [entry] = (each for each in admin.every(f"{campaign.path}/audit") if each["action"] == "run.published")
    assert entry["actor_id"] == manager.id


@pytest.mark.parametrize("written", [0, 36])
def test_whoever_no_longer_fits_at_the_switch_gets_nothing(
    monkeypatch, database, campaign, people, requester, task, written
):
    leaves, pauses, has_less_time, still_fits = people

    def change():
        leaves.call("DELETE", "/me")
        assert rows(database, f"holdings WHERE participant_id = '{leaves.id}'") == 0
        pauses.patch("/me", paused=True)
        has_less_time.patch("/me", time_threshold=8)
        still_fits.patch("/me", privacy_threshold=9)

    run = campaign.run()
    once(monkeypatch, lambda: rows(database, "holdings") == written, change)
    summary = campaign.publish(run)["summary"]
    assert (summary["recruited"], summary["dropped"], summary["shortfall"]) == (1, 3, 27)
    assert [len(person.units()) for person in people[1:]] == [0, 0, 9]
    assert (rows(database, "holdings"), rows(database, "assignments WHERE privacy_threshold = 9")) == (9, 1)
    assert (requester.task(task)["units"]["assigned"], committed(campaign)) == (9, "11.00")


def test_a_region_that_becomes_too_thin_meanwhile_gets_no_work(monkeypatch, database, admin, campaign, people, task):
    admin.patch(campaign.path, min_region_crowd=4)
    run = campaign.run()
    once(monkeypatch, lambda: rows(database, "holdings") == 36, lambda: people[0].call("DELETE", "/me"))
    assert campaign.publish(run)["summary"]["recruited"] == rows(database, "holdings") == 0


def test_a_task_that_is_cancelled_meanwhile_gets_no_work(monkeypatch, database, campaign, requester, task):
    run = campaign.run()
    once(monkeypatch, lambda: rows(database, "holdings") == 36, lambda: requester.post(f"/tasks/{task['id']}/cancel"))
    assert campaign.publish(run)["review"]["dropped"] == {"work_ended": 4}
    assert (rows(database, "holdings"), committed(campaign)) == (0, "0.00")


def test_a_budget_that_keeps_changing_is_kept_and_holds_nothing_up(monkeypatch, database, admin, campaign, task):
    run = campaign.run()
    before_each_step(monkeypatch, lambda step: admin.patch(campaign.path, budget=f"{32 - step / 100:.2f}"))
    assert campaign.publish(run)["review"]["dropped"] == {"budget": 2}
    assert (rows(database, "holdings"), committed(campaign)) == (18, "22.00")


@pytest.mark.parametrize("ending", ["reject", "close"])
def test_a_run_that_ends_meanwhile_leaves_nothing(monkeypatch, database, admin, campaign, task, ending):
    run = campaign.run()
    path = f"/runs/{run['id']}/reject" if ending == "reject" else f"/rounds/{run['round_id']}/close"
    once(monkeypatch, lambda: rows(database, "holdings") == 18, lambda: admin.post(path))
    assert admin.refused(409, "POST", f"/runs/{run['id']}/publish")["code"] == "run_not_in_review"
    assert rows(database, "holdings") == rows(database, "drafts") == 0


@pytest.mark.parametrize("failing", [3, 5, 6])
def test_an_attempt_that_fails_is_made_again(monkeypatch, database, campaign, people, requester, task, failing):
    run = campaign.run()
    before_each_step(monkeypatch, lambda step: 1 / (step - failing))
    assert campaign.publish(run)["status"] == "published"
    assert [len(person.units()) for person in people] == [9] * 4
    assert (rows(database, "holdings"), committed(campaign)) == (36, "44.00")


@pytest.mark.parametrize("then", ["publish", "run again", "close"])
def test_what_a_given_up_publication_left_is_in_nobodys_way(monkeypatch, database, admin, campaign, people, task, then):
    run = campaign.run()
    before_each_step(monkeypatch, lambda step: 1 / (step < 3))
    assert admin.refused(503, "POST", f"/runs/{run['id']}/publish")["code"] == "unavailable"
    assert (rows(database, "holdings"), admin.get(f"/runs/{run['id']}")) == (18, run)
    before_each_step(monkeypatch, lambda _: None)
    if then == "close":
        assert campaign.close()["report"]["assigned"] == rows(database, "holdings") == 0
        return
    if then == "run again":
        admin.post(f"/runs/{run['id']}/reject")
        run = campaign.run()
    assert campaign.publish(run)["summary"]["shortfall"] == 0
    assert (rows(database, "holdings"), rows(database, "drafts")) == (36, 0)


def test_people_go_on_working_during_a_top_up(monkeypatch, database, campaign, requester):
    works, declines = (campaign.join(time=18, privacy=10) for _ in range(2))
    campaign.admin.patch(campaign.path, max_units_per_person=9)
    requester.submit(dict.fromkeys(REGIONS, 2))
    campaign.publish()
    campaign.admin.patch(campaign.path, max_units_per_person=18)
    requester.submit(dict.fromkeys(REGIONS, 2))
    run = campaign.run()

    def go_on():
        assert len(works.units()) == 9
        works.do()
        declines.post("/me/assignment/decline")

    once(monkeypatch, lambda: rows(database, "holdings") == 36, go_on)
    assert campaign.publish(run)["summary"]["recruited"] == 1
    assert (len(works.units()), len(declines.units())) == (9, 0)
    assert campaign.payouts(campaign.close())[works.id]["amount"] == "11.00", "the whole fee, earned before the top-up"


@pytest.mark.parametrize(("fails", "status"), [(False, "published"), (True, "review")])
def test_a_run_that_publishes_itself_is_in_review_only_if_that_fails(monkeypatch, admin, campaign, task, fails, status):
    admin.patch(campaign.path, auto_publish=True)
    seen = set()

    def look(_):
        seen.add(admin.get(f"{campaign.path}/runs")["items"][0]["status"])
        assert not (fails and "running" in seen)

    before_each_step(monkeypatch, look)
    assert campaign.run()["status"] == status
    assert seen - {"queued", "published"} == {"running"}


def test_a_deadline_that_passes_while_a_small_run_is_written_stops_nothing(monkeypatch, campaign, time_passes):
    person, write = campaign.join({"r0": 1}), Staging.write
    campaign.requester().submit({"r0": 2}, deadline=(clock.now() + timedelta(minutes=4)).isoformat())
    run = campaign.run()
    monkeypatch.setattr(Staging, "write", lambda *args: (write(*args), time_passes(minutes=5)))
    assert (campaign.publish(run)["status"], len(person.units())) == ("published", 2)


def test_a_step_of_a_worker_that_has_lost_its_claim_is_not_committed(database, campaign):
    with database.session() as db:
        jobs.enqueue(db, "publish", "run_1", campaign.id)
        job_id = jobs.unfinished(db, "publish", "run_1").id
    claim = take_claim(database, job_id)

    def step():
        with OfJob(claim, campaign.id).writing() as db:
            db.get_one(Campaign, campaign.id).name = "Changed"
            claim.update(db, claim="clm_of_another")

    with pytest.raises(ClaimLost):
        step()
    assert campaign.admin.get(campaign.path)["name"] == "Noise"
