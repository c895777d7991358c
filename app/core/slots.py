"""Where requests queue for what is scarce, such as connections, so that no campaign can keep another waiting.

They queue on the event loop. If threads queued for connections instead, the requests that hold the connections could
be left without a thread to finish on.
"""

import asyncio
import contextvars
from collections import Counter
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import TypeVar
from weakref import WeakValueDictionary

from fastapi import Request
from sqlalchemy.orm import Session

Result = TypeVar("Result")

# Quicker to reach than FastAPI's. They start as they are needed, and the slots are their real limit.
_threads = ThreadPoolExecutor(max_workers=1000)


class Slots:
    """One campaign may hold all the `shared` slots. The `reserved` ones go only to campaigns that hold none."""

    def __init__(self, shared: int, reserved: int) -> None:
        self._shared, self._reserved = shared, reserved
        self._held: Counter[str] = Counter()
        self._queues: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._freed = asyncio.Event()

    @asynccontextmanager
    async def one_for(self, campaign_id: str) -> AsyncIterator[None]:
        # Only the first in each campaign's queue waits for a slot, so the campaigns take turns.
        async with self._queues.setdefault(campaign_id, asyncio.Lock()):
            while self._held.total() >= self._shared + (0 if campaign_id in self._held else self._reserved):
                self._freed.clear()
                await self._freed.wait()
            self._held[campaign_id] += 1
        try:
            yield
        finally:
            if others := self._held.pop(campaign_id) - 1:
                self._held[campaign_id] = others
            self._freed.set()


async def campaign_of(request: Request) -> str:
    """That of its caller, if they have been let in, or else of what its path names. Empty if there is none."""
    queries, ids = request.app.state.campaign_queries, request.path_params
    if (named := [name for name in ids if name in queries]) and not hasattr(request.state, "queues_with"):
        query, key = queries[named[0]], {"id": ids[named[0]]}
        request.state.queues_with = await _in_session(request, "", lambda db: db.scalar(query, key) or "", write=False)
    return getattr(request.state, "queues_with", "")


async def in_session(request: Request, work: Callable[[Session], Result], *, write: bool = False) -> Result:
    """A whole transaction, with its commit, in one visit to a thread."""
    return await _in_session(request, await campaign_of(request), work, write=write)


def connection_slots(request: Request, *, write: bool) -> Slots:
    """Apart, because writes may wait for a campaign's lock."""
    slots: Slots = request.app.state.write_slots if write else request.app.state.read_slots
    return slots


async def _in_session(request: Request, campaign_id: str, work: Callable[[Session], Result], *, write: bool) -> Result:
    def run() -> Result:
        with request.app.state.database.session(write=write) as db:
            return work(db)

    async with connection_slots(request, write=write).one_for(campaign_id):
        return await asyncio.get_running_loop().run_in_executor(_threads, contextvars.copy_context().run, run)
