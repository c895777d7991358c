from contextlib import closing, contextmanager

import pytest
from fastapi.testclient import TestClient

from app.core.database import Database
from app.server import create_app
from tests.people import User, point_in
from tests.servers import Redis

pytestmark = pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def settings():
    return {"max_body_bytes": 2000}


@pytest.fixture
def redis(tmp_path):
    with Redis(tmp_path) as redis:
        yield redis


@pytest.fixture(params=["memory", "redis"])
def counted_in(request):
    return {"redis_url": request.getfixturevalue("redis").url} if request.param == "redis" else {}


@pytest.fixture
def strict_server(database):
    """Another process's view of the same database."""

    @contextmanager
    def start(**settings):
        strict = database.settings.model_copy(update={"requests_per_minute": 3, "failures_per_minute": 3, **settings})
        with closing(Database(strict)) as shared, TestClient(create_app(shared)) as http:
            yield http

    return start


def statuses(user, path, times):
    return [user.send("GET", path).status_code for _ in range(times)]


def check_told_to_wait(response):
    assert (response.status_code, response.json()["code"]) == (429, "rate_limited")
    assert 1 <= int(response.headers["Retry-After"]) <= 61


def test_a_body_over_the_limit_is_refused_whether_or_not_it_says_its_length(admin):
    fits = b'{"name": "Second"}'.ljust(2000)
    assert admin.send("POST", "/admins", content=fits, headers=JSON).status_code == 201
    for content in (fits + b" ", iter([fits, b" "])):
        assert "0.002 MB" in admin.refused(413, "POST", "/admins", content=content, headers=JSON)["detail"]
    assert len(admin.every("/admins")) == 2


def test_a_location_file_has_a_limit_of_its_own(campaign, monkeypatch):
    person, row = campaign.join(), "{lat},{lon}\n".format(**point_in("r4"))
    upload = {"file": ("places.csv", "lat,lon\n" + row * 300)}
    assert person.post("/me/profile/file", files=upload)["profile"] == {"r4": 1}
    monkeypatch.setattr("app.participants.uploads.MAX_FILE_BYTES", 3000)
    person.refused(413, "POST", "/me/profile/file", files=upload)


def test_requests_that_are_reported_late_still_count(campaign, strict_server, counted_in):
    with strict_server(requests_per_minute=200, **counted_in) as http:
        assert statuses(User(http, campaign.join().token), "/tokens", 201) == [200] * 200 + [429]


def test_each_token_has_its_own_allowance(campaign, strict_server, counted_in):
    with strict_server(**counted_in) as http:
        eager, other = (User(http, campaign.join().token) for _ in range(2))
        assert statuses(eager, "/me", 3) == [200] * 3
        check_told_to_wait(eager.send("PATCH", "/me", json={"paused": True}))
        other.get("/me")
    assert not any(person["paused"] for person in campaign.admin.every(f"{campaign.path}/participants"))


def test_wrong_tokens_and_codes_are_limited_by_address(strict_server, counted_in):
    with strict_server(**counted_in) as http:
        guesser = User(http, "cvp_wrong")
        assert statuses(guesser, "/me", 2) + statuses(guesser, "/invites/wrong", 1) == [401, 401, 404]
        check_told_to_wait(guesser.send("GET", "/me"))
        check_told_to_wait(guesser.send("GET", "/invites/wrong"))
        User(TestClient(http.app, client=("127.0.0.2", 1))).refused(401, "GET", "/me")


def test_a_class_joins_from_one_address_though_some_mistype_the_code(campaign, strict_server, counted_in):
    with strict_server(**counted_in) as http:
        classroom = User(http)
        assert statuses(classroom, "/invites/mistyped", 4)[-1] == 429
        for _ in range(20):
            classroom.get(f"/invites/{campaign.code}")
            User(http, classroom.post("/participants", campaign.registration())["token"]).get("/me")
    assert len(campaign.admin.every(f"{campaign.path}/participants")) == 20


def test_processes_share_their_counts_through_redis_and_count_alone_without_it(admin, strict_server, redis):
    with strict_server(redis_url=redis.url) as one, strict_server(redis_url=redis.url) as other:
        here, there = User(one, admin.token), User(other, admin.token)
        assert statuses(here, "/admins", 2) + statuses(there, "/admins", 2) == [200, 200, 200, 429]
        redis.kill()
        assert statuses(there, "/admins", 4) == [200, 200, 200, 429]
