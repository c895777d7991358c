from tests.outside import tables_holding
from tests.people import User


def test_tokens_are_stored_hashed(database, admin, campaign):
    for user in (admin, campaign.requester(), campaign.join()):
        assert tables_holding(database, user.token) == set()
    assert tables_holding(database, campaign.id) >= {"tokens"}


def test_every_role_can_add_rotate_and_revoke_its_own(admin, campaign):
    for user in (campaign.requester(), campaign.join(), admin):
        second = User(admin.http, user.post("/tokens")["token"])
        rotated = user.post("/tokens/rotate")
        user.refused(401, "GET", "/tokens")
        assert [token["current"] for token in second.every("/tokens")] == [True, False]
        second.call("DELETE", f"/tokens/{rotated['id']}")
        User(admin.http, rotated["token"]).refused(401, "GET", "/tokens")


def test_an_admin_replaces_a_lost_token(admin, campaign):
    for kind, user in [("requesters", campaign.requester()), ("participants", campaign.join())]:
        found = User(admin.http, admin.post(f"/{kind}/{user.id}/tokens")["token"])
        user.refused(401, "GET", campaign.path)
        assert found.get(campaign.path)["id"] == campaign.id
        admin.call("DELETE", f"/{kind}/{user.id}/tokens")
        found.refused(401, "GET", campaign.path)
    assert admin.every(f"{campaign.path}/participants")[0]["paused"]


def test_the_last_admin_stays(admin):
    second = admin.post("/admins", {"name": "Second"})
    admin.call("DELETE", f"/admins/{second['id']}")
    User(admin.http, second["token"]).refused(401, "GET", "/admins")
    assert admin.refused(409, "DELETE", f"/admins/{admin.every('/admins')[0]['id']}")["code"] == "last_admin"
