"""An answer that waits for a job, holding neither a thread nor a connection meanwhile."""

import time
from collections.abc import Callable

import anyio
from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session
from starlette.types import Receive, Scope, Send

from app.core import claims, jobs
from app.core.database import Database
from app.core.slots import in_session

_LOOK_EVERY = 0.05
# If no worker has taken the job by then, the server does it, so that the request is answered whatever they are doing.
# That is a last resort: the job then slows every other request of this process.
_WORKERS_GET = 2


class AfterJob(Response):
    """Sent once the job is done or given up. It is made after the request's own transaction has committed."""

    def __init__(
        self, kind: jobs.Kind, subject_id: str, handler: claims.Handler, answer: Callable[[Session], Response]
    ) -> None:
        super().__init__()
        self._kind, self._subject_id, self._handler, self._answer = kind, subject_id, handler, answer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        database: Database = request.app.state.database
        ours_from = time.monotonic() + _WORKERS_GET
        while job := await in_session(request, lambda db: jobs.unfinished(db, self._kind, self._subject_id)):
            if job.is_claimable and time.monotonic() >= ours_from:
                await run_in_threadpool(self._run, database, job.id)
            else:
                await anyio.sleep(_LOOK_EVERY)
        response = await in_session(request, self._answer)
        await response(scope, receive, send)

    def _run(self, database: Database, job_id: str) -> None:
        if claim := claims.take_claim(database, job_id):
            claims.run_claimed(claim, self._handler)
