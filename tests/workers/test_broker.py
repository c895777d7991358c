import signal
from contextlib import closing

import pytest
from redis import Redis as RedisClient

from app.core.broker import Broker
from tests.servers import Redis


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
