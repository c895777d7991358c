import pytest

from app.allocation import Plan, Problem, summarise
from app.core.jobs import Job
from tests.people import REGIONS

EVERYWHERE = dict.fromkeys(REGIONS, 6)


def test_a_run_includes_tasks_that_are_not_split_yet(database, admin, campaign):
    campaign.join({"r0": 1})
    campaign.requester().submit({"r0": 2})
    with database.session() as db:
        db.query(Job).delete()
    assert campaign.run()["summary"]["wanted"] == 2


def test_one_unfinished_run_at_a_time(admin, campaign):
    run = campaign.run()
    assert admin.refused(409, "POST", f"{campaign.path}/runs")["code"] == "run_unfinished"
    assert admin.post(f"/runs/{run['id']}/reject") == admin.post(f"/runs/{run['id']}/reject")
    assert admin.refused(409, "POST", f"/runs/{run['id']}/publish")["code"] == "run_not_in_review"
    assert campaign.run()["round_id"] == run["round_id"]


def test_a_queued_run_can_be_rejected_and_a_close_rejects_the_rest(admin, campaign):
    queued = admin.post(f"{campaign.path}/runs")
    admin.post(f"/runs/{queued['id']}/reject")
    campaign.run()
    admin.post(f"/rounds/{queued['round_id']}/close")
    assert admin.refused(409, "POST", f"{campaign.path}/runs")["code"] == "round_closing"
    assert [run["status"] for run in admin.every(f"{campaign.path}/runs")] == ["rejected"] * 2


def test_the_review_sets_the_other_algorithms_beside_the_plan(admin):
    campaign = admin.campaign(cost_per_recruit="2", pay_per_unit="0.5")
    campaign.crowd(21)
    campaign.requester().submit(EVERYWHERE, reward="100")
    run = campaign.run()
    summary, review = run["summary"], run["review"]
    assert (summary["recruited"], summary["lower_bound"], summary["shortfall"], summary["padding"]) == (3, 3, 0, 0)
    assert (summary["cost"], summary["utility"]) == ("33.00", "67.00")
    assert [region["covered"] for region in review["regions"]] == [6] * 9
    assert sum(review["disclosure"]["histogram"]) == 3
    assert review["never_had_work"] == 18
    compared = {each["algorithm"]: each for each in review["comparisons"]}
    assert list(compared) == ["tapp", "baseline1", "baseline2"]

    admin.post(f"/runs/{run['id']}/reject")
    blind = campaign.run(algorithm="baseline2")["summary"]
    assert blind | {"seconds": 0} == compared["baseline2"]["publishable"] | {"seconds": 0}


def test_each_shortfall_has_its_reason(campaign):
    for _ in range(3):
        campaign.join({"r0": 1}, time=1, privacy=5)
        campaign.join({"r1": 1}, privacy=0.01)
    campaign.requester().submit({"r0": 5, "r1": 5, "r2": 5})
    review = campaign.run()["review"]
    found = [(region["shortfall"], region["reason"]) for region in review["regions"][:4]]
    assert found == [(2, "not_enough_time"), (5, "privacy"), (5, "too_few_people"), (0, None)]
    assert review["without_safe_bundle"] == 3
    assert any("r2" in advice for advice in review["advice"])


def test_small_numbers_are_warned_of(campaign):
    campaign.join({"r0": 1})
    campaign.join({"r0": 1}, invite=campaign.invite(community="North"))
    campaign.requester().submit({"r0": 1})
    warnings = " ".join(campaign.run()["warnings"])
    for expected in ("means little", "profile: North, default", "fewer than 3 holders", "active in r0", "Exposure"):
        assert expected in warnings


@pytest.mark.parametrize(("scope", "parts"), [("per_requester", 2), ("pooled", 1)])
def test_the_parts_are_problem_and_plan_files_and_reading_them_is_audited(admin, scope, parts):
    campaign = admin.campaign(privacy_scope=scope)
    people = campaign.crowd(6)
    for _ in range(2):
        campaign.requester().submit(dict.fromkeys(REGIONS, 3))
    run = campaign.run(algorithm="tapp")
    listed = admin.every(f"/runs/{run['id']}/parts", limit=1)
    assert len(listed) == parts
    for part in listed:
        problem, plan = Problem.from_dict(part["problem"]), Plan.from_dict(part["plan"])
        assert problem.by_id.keys() == {person.id for person in people}
        assert summarise(problem, plan.assignments).shortfall == plan.summary.shortfall
        assert len(plan.phases) == 3
    assert admin.get(f"{campaign.path}/audit")["items"][0]["action"] == "run.parts_read"
    bundles = admin.every(f"/runs/{run['id']}/bundles", limit=2)
    assert len(bundles) == sum(len(part["plan"]["assignments"]) for part in listed)
