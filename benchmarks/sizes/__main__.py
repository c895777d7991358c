"""Time and peak memory where one thing is very large, at its full size and at a tenth of it.

python -m benchmarks.sizes [CASE...] [--percent 10 --percent 100]
"""

from collections.abc import Callable
from typing import Annotated

import typer

from app.allocation import Participant, Problem, allocate
from benchmarks.sizes import collections, idle_campaigns, long_texts, runs
from benchmarks.sizes.stack import Stack, running
from tests import servers

CASES: dict[str, Callable[[Stack, float], None]] = {
    "huge-tasks": runs.huge_tasks,
    "spots": runs.many_spots,
    "one-requester": runs.one_requester,
    "requesters": runs.many_requesters,
    "regions": runs.many_regions,
    "texts": long_texts.measure,
    "campaigns": idle_campaigns.measure,
    "communities": collections.communities,
    "tokens": collections.tokens,
    "tasks": collections.tasks,
}
"""Each is given the share of its full size."""


def main(
    cases: Annotated[list[str] | None, typer.Argument(help=", ".join(CASES))] = None,
    percent: list[int] | None = None,
) -> None:
    if unknown := set(cases or ()) - CASES.keys():
        raise typer.BadParameter(f"There is no case {min(unknown)!r}. Choose from {', '.join(CASES)}.")
    allocate(Problem({"r0": 1}, [Participant("u", {"r0": 1}, 1, 1)]))  # so that compiling isn't timed
    with servers.Postgres() as postgres:
        for case in cases or CASES:
            for share in percent or (10, 100):
                with running(postgres) as stack:
                    CASES[case](stack, share / 100)


if __name__ == "__main__":
    typer.run(main)
