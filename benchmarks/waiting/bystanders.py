"""People who upload and read at a steady rate, however slow the answers, and the longest that any of them waits."""

import json
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from itertools import count, cycle

from sqlalchemy import select

from app.assignments.models import Holding
from app.core import clock
from app.core.database import Database
from app.lab.client import ApiError

UPLOADS_PER_SECOND = 50
READS_PER_SECOND = 10

Work = list[tuple[str, str]]
"""Tokens, each with a unit of its holder's."""


def work_in(database: Database, round_id: str, tokens: Mapping[str, str]) -> Work:
    """By position, so that one person's uploads are far apart, as they are in life."""
    query = select(Holding.participant_id, Holding.id).filter_by(round_id=round_id).order_by(Holding.position)
    with database.session(write=False) as db:
        return [(tokens[str(key)], unit) for key, unit in db.execute(query)]


class Bystanders:
    def __init__(self, address: str, campaigns: Mapping[str, Work]) -> None:
        self._address, self._work = address, {name: cycle(work) for name, work in campaigns.items()}

    @contextmanager
    def going_on(self) -> Iterator[None]:
        """Prints the waits. Each counts from when its request was due, so one that is held up can hide no other."""
        waits: dict[tuple[str, str], list[Future[float]]] = defaultdict(list)
        stop = threading.Event()

        def keep_sending(kind: str, per_second: int) -> None:
            started = time.monotonic()
            for number, name in zip(count(), cycle(self._work)):
                if stop.wait((due := started + number / per_second) - time.monotonic()):
                    return
                waits[kind, name].append(threads.submit(self._send, kind, *next(self._work[name]), due))

        with ThreadPoolExecutor(100) as threads:
            senders = [threads.submit(keep_sending, "uploads", UPLOADS_PER_SECOND)]
            senders += [threads.submit(keep_sending, "reads", READS_PER_SECOND)]
            try:
                yield
            finally:
                stop.set()
                for sender in senders:
                    sender.result()
        for (kind, name), answers in sorted(waits.items()):
            seconds = sorted(answer.result() for answer in answers)
            middle, longest = seconds[len(seconds) // 2], seconds[-1]
            print(f"    {len(seconds):,} {kind} in {name}: median {middle:.2f} s, longest {longest:.2f} s", flush=True)

    def _send(self, kind: str, token: str, unit_id: str, due: float) -> float:
        """Over a connection of its own, as a phone would. A pooled client takes more CPU than the server does."""
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        reading = {"unit_id": unit_id, "taken_at": clock.now().isoformat(), "values": {"value": 61.5}}
        with closing(HTTPConnection(self._address)) as connection:
            if kind == "reads":
                connection.request("GET", "/v1/me/assignment", headers=headers)
            else:
                connection.request("POST", "/v1/me/readings", json.dumps({"readings": [reading]}), headers)
            answer = connection.getresponse()
            body = answer.read()
        if answer.status != 200:
            raise ApiError(body.decode())
        return time.monotonic() - due
