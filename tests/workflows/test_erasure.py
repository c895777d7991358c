from tests.outside import tables_holding
from tests.people import REGIONS, bundle_of

NOTE = [{"name": "note", "type": "text"}]


def test_someone_leaves_with_live_work_readings_and_pay_due(database, admin, campaign):
    leaver = campaign.join({"r0": 0.123456, "r1": 0.876544}, privacy=5, payout_reference="IBAN 1")
    requester = campaign.requester()
    task = requester.submit({"r0": 3, "r1": 3}, fields=NOTE)
    campaign.publish()
    leaver.do(leaver.units()[:2], note="released")
    first = campaign.close()
    run = campaign.publish()
    leaver.do(leaver.units()[:1], note="unreleased")
    stayer = campaign.join({"r0": 1, "r1": 1}, privacy=5)

    held = leaver.get("/me/export")
    assert [(each["values"]["note"], each["released"]) for each in held["readings"]][1:] == [
        ("released", True),
        ("unreleased", False),
    ]
    counts = {name: len(held[name]) for name in ("tokens", "assignments", "units", "payouts", "run_snapshots")}
    assert counts == {"tokens": 1, "assignments": 2, "units": 10, "payouts": 1, "run_snapshots": 2}
    assert tables_holding(database, "0.123456") >= {"participants", "run_people"}

    leaver.call("DELETE", "/me")
    leaver.refused(401, "GET", "/me")
    assert tables_holding(database, "unreleased") == set()
    assert tables_holding(database, leaver.id) == {"participants", "assignments", "payouts", "audit_entries"}
    assert not tables_holding(database, "0.123456") & {"participants", "run_people"}
    [part] = admin.every(f"/runs/{run['id']}/parts")
    assert (part["problem"]["participants"], part["plan"]["assignments"]) == ([], {})
    assert [each["id"] for each in admin.every(f"{campaign.path}/participants")] == [stayer.id]

    campaign.publish()
    assert bundle_of(stayer.units()).total() == 4
    second = campaign.close()
    due = [campaign.payouts(round_)[leaver.id] for round_ in (first, second)]
    assert [(each["payout_reference"], each["amount"]) for each in due] == [("IBAN 1", "0.33"), ("IBAN 1", "0.25")]
    assert [each["values"]["note"] for each in requester.readings(task)] == ["released"] * 2


def test_someone_who_is_owed_nothing_leaves_only_a_line_in_the_audit_log(database, admin, campaign):
    leaver = campaign.join({"r0": 1}, payout_reference="IBAN 1")
    campaign.requester().submit({"r0": 2})
    campaign.publish()
    campaign.close()
    campaign.publish()
    leaver.call("DELETE", "/me")
    assert tables_holding(database, leaver.id) == {"audit_entries"}
    assert admin.every(f"{campaign.path}/communities") == [{"name": "default", "members": 0}]
    assert campaign.payouts(campaign.close()) == {}


def test_a_runs_plan_is_summed_up_without_those_who_left(campaign):
    leaver, _ = (campaign.join(time=9) for _ in range(2))
    campaign.requester().submit(dict.fromkeys(REGIONS, 2))
    run = campaign.publish()
    leaver.call("DELETE", "/me")
    [part] = campaign.admin.every(f"/runs/{run['id']}/parts")
    assert len(part["plan"]["assignments"]) == part["plan"]["summary"]["recruited"] == 1
    assert part["plan"]["summary"]["shortfall"] == 9
