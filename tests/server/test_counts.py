"""Each collection that a user can grow has a limit, which the manual states."""

import re
from datetime import timedelta
from pathlib import Path
from pkgutil import resolve_name

import pytest

from app.access import page_sessions
from app.core import clock, tokens
from app.core.errors import Refusal
from tests.people import User

STATED = {
    "Campaigns on": "app.campaigns.service.MOST_CAMPAIGNS",
    "Admins": "app.access.people.MOST_OF_A_KIND",
    "Participants": "app.participants.service.MOST_PARTICIPANTS",
    "Invites": "app.campaigns.invites.MOST_INVITES",
    "Requesters": "app.campaigns.requesters.MOST_REQUESTERS",
    "Communities": "app.campaigns.communities.MOST_COMMUNITIES",
    "Regions": "app.geo.limits.MAX_REGIONS",
    "Versions": "app.campaigns.consent.MOST_VERSIONS",
    "Open tasks": "app.tasks.service.MOST_OPEN_TASKS",
    "Open": "app.tasks.service.MOST_OPEN_TASKS_IN_A_CAMPAIGN",
    "A task ": "app.tasks.schemas.MOST_UNITS",
    "A task's": "app.tasks.schemas.MOST_WORDING_BYTES",
    "Runs": "app.runs.service.MOST_RUNS_IN_A_ROUND",
    "People times": "app.runs.size.MOST_PEOPLE_TIMES_REGIONS",
    "Trials": "app.runs.trials.KEPT",
    "Managers' notes": "app.flags.service.MOST_NOTES",
    "Tokens": "app.access.own_tokens.MOST_TOKENS",
    "Page sessions": "app.access.page_sessions.MOST_SESSIONS",
    "Webhooks": "app.webhooks.service.MOST_WEBHOOKS",
    "Push": "app.notifications.service.MOST_SUBSCRIPTIONS",
    "A participant's photos": "app.media.uploads.MOST_UNATTACHED",
}
"""By how their rows of the table begin."""
TASK = {"title": "More", "workload": {"r0": 1}}


@pytest.fixture
def limit(monkeypatch):
    return lambda row, most: monkeypatch.setattr(STATED[row], most)


def test_the_manual_states_each_limit():
    table = (Path(__file__).parents[2] / "docs/operating.md").read_text().partition("### Counts")[2]
    for row, name in STATED.items():
        stated = re.search(rf"^\| {row}[^|]*\|(.*)", table, re.MULTILINE)[1]
        assert f"{resolve_name(name):,}" in re.findall(r"\d+(?:,\d+)*", stated), row


def test_a_server_has_only_so_many_campaigns_admins_and_staff(admin, campaign, limit):
    limit("Campaigns on", 2)
    limit("Admins", 2)
    grid = {"name": "More", "regions": {"kind": "grid", "bbox": [1, 1, 2, 2], "rows": 1, "cols": 1}}
    admin.post("/campaigns", grid)
    assert "at most 2 campaigns" in admin.refused(422, "POST", "/campaigns", grid)["detail"]

    for kind, room in (("admins", 1), ("staff", 2)):
        added = [admin.post(f"/{kind}", {"name": "Ann"}) for _ in range(room)]
        assert f"at most 2 {kind}" in admin.refused(422, "POST", f"/{kind}", {"name": "Ben"})["detail"]
        admin.call("DELETE", f"/{kind}/{added[0]['id']}")
        admin.post(f"/{kind}", {"name": "Ben"})


@pytest.mark.parametrize(
    ("row", "key"), [("Requesters", "name"), ("Invites", "label"), ("Communities", "community")], ids=str.lower
)
def test_a_campaign_has_only_so_many(admin, campaign, limit, row, key):
    other, most = admin.campaign(), len(admin.every(f"{campaign.path}/{row.lower()}")) + 1
    path = "/requesters" if row == "Requesters" else "/invites"
    limit(row, most)
    admin.post(campaign.path + path, {key: "North"})

    assert f"at most {most} {row.lower()}" in admin.refused(422, "POST", campaign.path + path, {key: "South"})["detail"]
    admin.post(other.path + path, {key: "South"})
    if row == "Communities":
        assert campaign.invite(community="North")


def test_a_full_campaign_takes_someone_when_another_leaves(admin, campaign, limit):
    limit("Participants", 2)
    leaver, _ = campaign.join(), campaign.join()
    refusal = User(admin.http).refused(410, "POST", "/participants", campaign.registration())

    assert "at most 2 people" in refusal["detail"]
    leaver.call("DELETE", "/me")
    assert campaign.join()


def test_a_consent_text_has_only_so_many_versions(admin, campaign, limit):
    limit("Versions", 1)
    consent = {"text": "One", "contact": "Us"}
    admin.patch(campaign.path, consent=consent)

    refusal = admin.refused(422, "PATCH", campaign.path, {"consent": consent | {"text": "Two"}})
    assert "at most 1 versions" in refusal["detail"]
    admin.patch(campaign.path, consent=consent | {"translations": {"fr": "Un"}})


def test_a_requester_and_a_campaign_have_only_so_many_open_tasks(campaign, limit):
    limit("Open tasks", 1)
    limit("Open", 2)
    requester = campaign.requester()
    first = requester.submit({"r0": 1})

    assert "Cancel one first" in requester.refused(422, "POST", "/tasks", TASK)["detail"]
    assert campaign.requester().submit({"r0": 1})
    assert "The campaign has 2 open tasks" in campaign.requester().refused(422, "POST", "/tasks", TASK)["detail"]
    requester.post(f"/tasks/{first['id']}/cancel")
    assert requester.submit({"r0": 1})


def test_a_task_has_only_so_many_words(campaign):
    choices = [f"{number:0200}" for number in range(200)]
    fields = [{"name": f"q{number}", "type": "choice", "choices": choices} for number in range(25)]
    requester = campaign.requester()

    assert "at most 1,000,000 bytes" in requester.refused(422, "POST", "/tasks", TASK | {"fields": fields})["detail"]
    assert requester.submit({"r0": 1}, fields=fields[1:])


def test_a_round_has_only_so_many_runs_and_a_flag_so_many_notes(admin, campaign, limit):
    limit("Runs", 1)
    limit("Managers' notes", 1)
    person = campaign.join({"r0": 1})
    campaign.requester().submit({"r0": 1})
    campaign.publish()
    flags, note = f"{campaign.round_path()}/flags", {"participant_id": person.id, "reason": "One"}

    assert admin.post(flags, note) == admin.post(flags, note)
    assert "at most 1 notes" in admin.refused(422, "POST", flags, note | {"reason": "Two"})["detail"]
    assert "at most 1 runs" in admin.refused(422, "POST", f"{campaign.path}/runs")["detail"]
    campaign.close()
    assert campaign.run()["status"] == "review"


def test_a_person_has_only_so_many_tokens(campaign, limit):
    limit("Tokens", 2)
    person = campaign.join()
    second = person.post("/tokens")

    assert "You have 2 tokens" in person.refused(422, "POST", "/tokens")["detail"]
    person.call("DELETE", f"/tokens/{second['id']}")
    assert person.post("/tokens")["token"]


def test_repeating_a_registration_gives_only_so_many_tokens(admin, campaign, limit):
    limit("Tokens", 2)
    request, once = campaign.registration(), {"Idempotency-Key": "the same each time, and long enough"}
    for _ in range(2):
        User(admin.http).post("/participants", request, headers=once)
    assert "2 tokens" in User(admin.http).refused(422, "POST", "/participants", request, headers=once)["detail"]


def test_only_the_latest_expired_tokens_are_kept(campaign, limit, monkeypatch):
    limit("Tokens", 2)
    person, start = campaign.join(), clock.now()
    for hour in range(5):
        monkeypatch.setattr(clock, "now", lambda hour=hour: start + timedelta(hours=hour))
        person.post("/tokens", {"name": str(hour), "expires_at": (clock.now() + timedelta(minutes=1)).isoformat()})

    assert {token["name"] for token in person.every("/tokens")} == {None, "2", "3", "4"}


def test_a_further_page_session_ends_the_oldest(admin, database, limit):
    limit("Page sessions", 2)
    with database.session() as db:
        caller = tokens.authenticate(db, admin.token)
        oldest, *others = [page_sessions.begin_with_token(db, caller) for _ in range(3)]

        assert [page_sessions.authenticate(db, secret).id for secret in others] == [caller.id] * 2
        with pytest.raises(Refusal):
            page_sessions.authenticate(db, oldest)
