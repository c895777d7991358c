from app.workflows.sweeping import sweep


def test_rounds_run_top_up_and_close_by_themselves(database, admin, time_passes):
    campaign = admin.campaign(round_days=10, auto_publish=True)
    by_hand = admin.campaign()
    by_hand.requester().submit({"r0": 1})
    person, requester = campaign.join({"r0": 1}), campaign.requester()

    def after(days):
        time_passes(days=days)
        for _ in range(2):
            sweep(database)
        admin.run_jobs()
        return [round_["status"] for round_ in admin.every(f"{campaign.path}/rounds")], len(person.units())

    assert after(1) == ([], 0)
    task = requester.submit({"r0": 2})
    assert after(0) == (["open"], 2)
    person.do(person.units()[:1])
    requester.submit({"r0": 3})
    assert after(0.5) == (["open"], 1)
    assert after(0.6) == (["open"], 4)
    assert after(5) == (["open"], 4)
    assert len(admin.every(f"{campaign.path}/runs")) == 2
    assert after(4) == (["closed"], 0)
    assert len(requester.readings(task)) == 1
    assert after(0) == (["open", "closed"], 4)
    assert admin.every(f"{by_hand.path}/rounds") == []
