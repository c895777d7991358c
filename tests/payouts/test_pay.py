import csv
import io


def paid(campaign, person):
    shown = person.assignment()["pay"]
    payout = campaign.payouts(campaign.close())[person.id]
    assert payout["amount"] == shown == person.get("/me/payouts")["items"][0]["amount"]
    return payout["units_done"], payout["units_assigned"], payout["amount"]


def test_one_of_twenty_then_a_threshold_of_zero_is_a_twentieth(admin):
    campaign = admin.campaign(cost_per_recruit="10")
    person = campaign.join({"r0": 1, "r1": 1})
    campaign.requester().submit({"r0": 12, "r1": 8})
    campaign.publish()
    person.do(person.units()[:1])
    person.patch("/me", privacy_threshold=0)
    assert len(person.units("withdrawn")) == 19
    assert paid(campaign, person) == (1, 20, "0.50")


def test_ten_of_ten_then_a_declined_top_up_is_full_pay(admin):
    campaign = admin.campaign(cost_per_recruit="10")
    person, requester = campaign.join({"r0": 1}), campaign.requester()
    requester.submit({"r0": 10})
    campaign.publish()
    person.do()
    requester.submit({"r0": 10})
    campaign.publish()
    person.post("/me/assignment/decline")
    assert paid(campaign, person) == (10, 20, "10.00")


def test_pay_is_rounded_half_up_once(admin):
    campaign = admin.campaign(cost_per_recruit="0.01", pay_per_unit="1.0025")
    person = campaign.join({"r0": 1})
    campaign.requester().submit({"r0": 4})
    campaign.publish()
    person.do(person.units()[:1])
    assert paid(campaign, person) == (1, 4, "1.01")  # 0.0025 + 1.0025


def test_closing_twice_pays_once_and_the_csv_is_inert(admin, campaign):
    person = campaign.join({"r0": 1}, payout_reference="=cmd()")
    campaign.requester().submit({"r0": 1})
    run = campaign.publish()
    person.do()
    path = f"/rounds/{run['round_id']}/payouts"
    assert admin.every(path) == []
    assert campaign.close() == campaign.close()
    [row] = csv.DictReader(io.StringIO(admin.send("GET", path, params={"format": "csv"}).text))
    assert (row["participant_id"], row["payout_reference"], row["amount"]) == (person.id, "'=cmd()", "1.00")
