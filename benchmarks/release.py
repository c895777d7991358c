"""How much half-done work gets through the release gate, measured through the HTTP API.

python -m benchmarks.release PROBLEM...
"""

import random
from itertools import accumulate
from pathlib import Path

import httpx2
import typer

from app.allocation import Problem, read_problem
from app.cli.own_server import own_server
from app.lab.client import Client
from app.lab.crowd import Behaviour
from app.lab.pilot import Pilot

DONE = 0.7


def released_shares(admin: Client, problem: Problem, *, in_order: bool, rounds: int) -> list[float]:
    """Of all uploads so far, after each round. The workload repeats, and regions must be named r0, r1 and so on."""
    regions = {region for person in problem.participants for region in person.profile} | set(problem.workload)
    grid = {"kind": "grid", "bbox": [1, 1, 2, 2], "rows": 1, "cols": 1 + max(int(region[1:]) for region in regions)}
    pilot = Pilot.create(admin, "Release benchmark", grid)
    communities = {person.community for person in problem.participants}
    invites = {name: admin.post(f"{pilot.path}/invites", {"community": name or None})["code"] for name in communities}
    for person in problem.participants:
        pilot.register(person.profile, invites[person.community], person.time_threshold, person.privacy_threshold)
    pilot.add_requester("Benchmark").post(
        "/tasks", {"title": "Benchmark", "workload": problem.workload, "repeat": True}
    )

    behaviour = Behaviour(dropout=0, decline=0, partial=1, done=DONE, resend=0, in_order=in_order)
    chance = random.Random(0)
    reports = [pilot.play_round(behaviour, chance).round["report"] for _ in range(rounds)]
    uploads = accumulate(report["uploaded"] for report in reports)
    return [1 - report["withheld"] / uploaded for report, uploaded in zip(reports, uploads, strict=True)]


def main(problems: list[Path]) -> None:
    with own_server(0) as (url, token), httpx2.Client(base_url=url, timeout=600, trust_env=False) as http:
        print(f"Uploads released when everyone does {DONE:.0%} of their work")
        print(f"{'':24}{'as listed':>12}{'at random':>12}{'after four rounds':>20}")
        for path in problems:
            admin, problem = Client(http, token), read_problem(path)
            [as_listed] = released_shares(admin, problem, in_order=True, rounds=1)
            first, *_, fourth = released_shares(admin, problem, in_order=False, rounds=4)
            print(f"{path.stem:24}{as_listed:>12.1%}{first:>12.1%}{fourth:>20.1%}")


if __name__ == "__main__":
    typer.run(main)
