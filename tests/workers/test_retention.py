import pytest
from sqlalchemy import select

from app.runs.models import RunBundle, RunPerson
from app.workflows.sweeping import sweep


@pytest.mark.parametrize("settings", [{"snapshot_days": 7}])
def test_a_snapshot_is_deleted_some_days_after_its_run_has_ended(admin, database, time_passes):
    def sweep_after(days):
        time_passes(days=days)
        sweep(database)

    campaign = admin.campaign(algorithm="tapp")
    person = campaign.join(privacy=10)
    campaign.requester().submit({"r0": 3})
    run = campaign.run()
    path = f"/runs/{run['id']}"

    sweep_after(30)
    published = campaign.publish(run)
    sweep_after(6)
    assert len(admin.every(f"{path}/bundles")) == 1

    sweep_after(2)
    for part in ("parts", "bundles"):
        assert admin.refused(410, "GET", f"{path}/{part}")["code"] == "snapshot_deleted"
    with database.session(write=False) as db:
        assert db.scalar(select(RunPerson)) is db.scalar(select(RunBundle)) is None
    assert admin.get(path)["review"] == published["review"]
    assert len(person.units()) == 3
