import signal
from contextlib import closing

import pytest
from pydantic import ValidationError
from redis import Redis as RedisClient
from structlog.testing import capture_logs

from app.core.broker import Broker
from app.core.settings import Settings
from app.core.throttle import Throttle
from tests.programs import free_port, wait_until
from tests.servers import Redis, self_signed


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_a_redis_that_does_not_answer_is_given_up_and_left_alone_for_a_while(fault, tmp_path, monkeypatch):
    warnings = []
    monkeypatch.setattr("app.core.broker.log.warning", lambda event, **_: warnings.append(event))
    monkeypatch.setattr("app.core.broker._SECONDS_BEFORE_TRYING_AGAIN", 3600)
    with Redis(tmp_path) as redis, closing(Broker(redis.url)) as broker:
        broker.announce(["job_1"])
        with RedisClient.from_url(redis.url) as client:
            assert client.llen("celery") == 1
        redis.process.send_signal(fault)
        broker.announce(["job_2"])
        broker.announce(["job_3"])
    assert warnings == ["broker_unreachable"]


def failures_with(url):
    """What the broker and the rate limiter log when each uses Redis once. Under so low a limit, every request does."""
    settings = Settings(redis_url=url, requests_per_minute=99)
    with capture_logs() as logged, closing(Broker(settings.redis_url)) as broker:
        broker.announce(["job_1"])
        Throttle(settings).count_request("someone")
    return {line["event"]: line["cause"] for line in logged}


def test_a_certificate_is_checked_unless_the_url_says_not_to(tmp_path):
    refused = dict.fromkeys(("broker_unreachable", "rate_limits_not_shared"), "SSLCertVerificationError")
    certificate = self_signed(tmp_path)
    with Redis(tmp_path, certificate) as redis:
        for query in ("", "?ssl_cert_reqs=CERT_REQUIRED", "?ssl_cert_reqs=required"):
            assert failures_with(redis.url + query) == refused
        for query in (f"?ssl_ca_certs={certificate}", "?ssl_cert_reqs=CERT_NONE", "?ssl_cert_reqs=none"):
            assert failures_with(redis.url + query) == {}
        with RedisClient.from_url(redis.url, ssl_ca_certs=str(certificate)) as client:
            assert client.llen("celery") == 3
    with Redis(tmp_path, self_signed(tmp_path, "DNS:another.example")) as redis:
        assert failures_with(f"{redis.url}?ssl_ca_certs={certificate}") == refused
    with pytest.raises(ValidationError, match="required or none"):
        Settings(redis_url=f"{redis.url}?ssl_cert_reqs=requierd")


def test_connections_to_what_has_become_a_replica_are_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr("app.core.broker._SECONDS_BEFORE_TRYING_AGAIN", 0)
    monkeypatch.setattr("app.core.throttle._SECONDS_BEFORE_TRYING_REDIS_AGAIN", 0)
    with Redis(tmp_path) as redis, closing(Broker(redis.url)) as broker, RedisClient.from_url(redis.url) as client:
        throttle = Throttle(Settings(redis_url=redis.url, requests_per_minute=99))

        def use():
            with capture_logs() as logged:
                broker.announce(["job_1"])
                throttle.count_request("someone")
            return [line["event"] for line in logged]

        assert use() == []
        client.replicaof("127.0.0.1", free_port())
        assert use() == ["broker_unreachable", "rate_limits_not_shared"]
        wait_until(lambda: len(client.client_list()) == 1, "only the test is connected", seconds=10)
        client.replicaof("NO", "ONE")
        assert (use(), client.llen("celery")) == ([], 2)
