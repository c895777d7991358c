from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta


def test_an_invite_shows_enough_to_build_a_profile(campaign):
    invitation = campaign.anyone.get(f"/invites/{campaign.code.upper()}")
    assert (invitation["name"], invitation["cost_per_recruit"]) == ("Noise", "1")
    assert len(invitation["regions"]["features"]) == 9
    assert campaign.anyone.refused(404, "GET", "/invites/nothing")["code"] == "invite_unknown"


def test_the_invite_fixes_the_community(campaign):
    assert campaign.join(invite=campaign.invite(community="North")).record["community"] == "North"
    campaign.anyone.refused(422, "POST", "/participants", campaign.registration(community="North"))


def test_an_invite_is_never_overused(campaign):
    request = campaign.registration(invite=campaign.invite(max_uses=3))
    with ThreadPoolExecutor(8) as pool:
        answers = pool.map(lambda _: campaign.anyone.send("POST", "/participants", json=request), range(8))
    assert sorted(answer.status_code for answer in answers) == [201] * 3 + [410] * 5


def test_an_invite_ends_by_expiry_or_revocation(admin, campaign, time_passes):
    expiring = campaign.invite(expires_at=(datetime.now(UTC) + timedelta(hours=1)).isoformat())
    campaign.join(invite=expiring)
    time_passes(hours=2)
    admin.call("DELETE", f"{campaign.path}/invites/{admin.every(f'{campaign.path}/invites')[0]['id']}")
    for code, why in [(expiring, "expired"), (campaign.code, "revoked")]:
        assert (
            why in campaign.anyone.refused(410, "POST", "/participants", campaign.registration(invite=code))["detail"]
        )
