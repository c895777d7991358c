"""People who upload and read at a steady rate, however slow the answers, and the longest that any of them waits."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count, cycle

import httpx2
from sqlalchemy import select

from app.assignments.models import Holding
from app.core import clock
from app.core.database import Database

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
    def __init__(self, http: httpx2.Client, campaigns: Mapping[str, Work]) -> None:
        self._http, self._work = http, {name: cycle(work) for name, work in campaigns.items()}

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
        headers = {"Authorization": f"Bearer {token}"}
        if kind == "reads":
            self._http.get("/v1/me/assignment", headers=headers).raise_for_status()
        else:
            reading = {"unit_id": unit_id, "taken_at": clock.now().isoformat(), "values": {"value": 61.5}}
            self._http.post("/v1/me/readings", headers=headers, json={"readings": [reading]}).raise_for_status()
        return time.monotonic() - due
