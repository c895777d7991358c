"""Rate limits, counted in Redis where there is one, and in this process while there is not."""

import hashlib
import math
import threading
import time
from collections import Counter

import structlog
from limits import RateLimitItem, RateLimitItemPerMinute
from limits.errors import StorageError
from limits.storage import MemoryStorage, RedisStorage
from limits.strategies import FixedWindowRateLimiter, RateLimiter

from app.core.broker import cause_of
from app.core.errors import Code, Refusal
from app.core.settings import Settings
from app.languages import t, translatable

_SECONDS_BEFORE_TRYING_REDIS_AGAIN = 10
_TIMEOUTS = {"socket_timeout": 0.5, "socket_connect_timeout": 0.5}

log = structlog.get_logger()


class _Tally:
    """This process's requests this minute. Most tokens stay far below their limit, and so cost Redis nothing."""

    def __init__(self, unreported: int) -> None:
        self._unreported, self._until, self._lock = unreported, 0.0, threading.Lock()
        self._requests: Counter[str] = Counter()

    def to_report(self, key: str) -> int:
        """Counts one. The first few are held back, and reported with the one after them."""
        with self._lock:
            if (now := time.monotonic()) >= self._until:
                self._requests, self._until = Counter(), now + 60
            requests = self._requests[key] = self._requests[key] + 1
        return requests if requests == self._unreported + 1 else int(requests > self._unreported)


class Throttle:
    def __init__(self, settings: Settings) -> None:
        self._requests = RateLimitItemPerMinute(settings.requests_per_minute)
        self._failures = RateLimitItemPerMinute(settings.failures_per_minute)
        self._tally = _Tally(unreported=settings.requests_per_minute // 100)
        self._local = FixedWindowRateLimiter(MemoryStorage())
        self._shared: RateLimiter | None = None
        self._shared_is_down_until = 0.0
        if settings.redis_url:
            from redis import ConnectionPool  # embedded mode doesn't pay for this import

            self._connections = ConnectionPool.from_url(settings.redis_url, **_TIMEOUTS)
            storage = RedisStorage(settings.redis_url, connection_pool=self._connections, wrap_exceptions=True)
            self._shared = FixedWindowRateLimiter(storage)

    def count_request(self, key: str) -> None:
        if requests := self._tally.to_report(key):
            refusal = translatable("The limit is {most} requests a minute.")
            self._count(self._requests, f"requests/{key}", refusal, requests)

    def count_failure(self, address: str) -> None:
        """Only failures count, and only failures are refused, so one bad phone can't lock out a whole class."""
        key = hashlib.sha256(address.encode()).hexdigest()[:32]
        refusal = translatable("The limit is {most} wrong tokens or invite codes from one address a minute.")
        self._count(self._failures, f"failures/{key}", refusal)

    def count_code(self, address: str) -> None:
        """A sign-in code is short, so every try counts, before it is looked at: a lucky guess is refused too."""
        key = hashlib.sha256(address.encode()).hexdigest()[:32]
        self._count(
            self._failures, f"codes/{key}", translatable("The limit is {most} sign-in codes from one address a minute.")
        )

    def _count(self, limit: RateLimitItem, key: str, refusal: str, times: int = 1) -> None:
        if wait := self._seconds_to_wait(limit, key, times):
            raise Refusal(Code.RATE_LIMITED, t(refusal, most=limit.amount), retry_after=wait)

    def _seconds_to_wait(self, limit: RateLimitItem, key: str, times: int) -> int:
        if self._shared and time.monotonic() >= self._shared_is_down_until:
            try:
                return _hit(self._shared, limit, key, times)
            except StorageError as error:
                log.warning("rate_limits_not_shared", cause=cause_of(error))
                self._connections.disconnect(inuse_connections=False)  # they may lead to what is now a replica
                self._shared_is_down_until = time.monotonic() + _SECONDS_BEFORE_TRYING_REDIS_AGAIN
        return _hit(self._local, limit, key, times)


def _hit(limiter: RateLimiter, limit: RateLimitItem, key: str, times: int) -> int:
    if limiter.hit(limit, key, cost=times):
        return 0
    return max(math.ceil(limiter.get_window_stats(limit, key).reset_time - time.time()), 1)
