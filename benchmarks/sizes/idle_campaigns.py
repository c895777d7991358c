"""Scheduled campaigns with nothing to do: half wait for a task, and half for their open round to close."""

import time
from datetime import timedelta

from app.campaigns import service as campaigns
from app.campaigns.models import Campaign
from app.campaigns.schemas import CampaignIn
from app.core import clock, tokens
from app.lab.pilot import Pilot
from app.rounds import service as rounds
from app.workflows.sweeping import sweep
from benchmarks.sizes.stack import Stack

CAMPAIGNS = 3000
_GRID = {"kind": "grid", "bbox": [1, 1, 2, 2], "rows": 2, "cols": 2}
_SETTINGS = {"name": "Idle", "regions": _GRID, "round_days": 7, "idle_days": 3, "retention_days": 365}


def measure(stack: Stack, share: float) -> None:
    count = round(CAMPAIGNS * share)
    print(f"{count:,} idle scheduled campaigns")
    with stack.database.session() as db:
        admin = tokens.authenticate(db, stack.admin.token)
        for number in range(count):
            created = campaigns.create(db, admin, CampaignIn.model_validate(_SETTINGS))
            if number % 2:
                round_ = rounds.open_if_needed(db, admin, db.get_one(Campaign, created.id))
                round_.opened_at = clock.now() - timedelta(days=2)
    requester = Pilot.create(stack.admin, "Busy", _GRID).add_requester("Benchmark")

    started = time.monotonic()
    sweep(stack.database)
    print(f"  One sweep: {time.monotonic() - started:.2f} s")
    waits = []
    with stack.measuring("Half a minute of sweeps, with a task every second"):
        stop_at = time.monotonic() + 30
        while (started := time.monotonic()) < stop_at:
            task = requester.post("/tasks", {"title": "Benchmark", "workload": {"r0": 1}})
            while requester.get(f"/tasks/{task['id']}")["status"] == "splitting":
                time.sleep(0.02)
            waits.append(time.monotonic() - started)
            time.sleep(1)
    print(f"  The longest wait for a split: {max(waits):.2f} s")
