"""Everyone in turn takes the bundle that covers most of what is left."""

from typing import NamedTuple

import numpy as np

from app.allocation.arrays import CrowdArrays, Floats, Instance, Ints
from app.allocation.compiled import compiled, inner
from app.allocation.plus.pricing import Market, Scratch, best_bundle

LOWERING = 0.8
"""What the quota is multiplied by when nobody can meet it."""


class Ledger(NamedTuple):
    bundles: Ints
    excess: Ints
    """Units assigned less units wanted, in each region."""
    supply: Floats
    """How well each region is served, so that work which few can do goes first."""
    promise: Ints
    """The most that each person might yet add."""
    room: Ints
    """Under the caps: for new recruits, and for padding."""


def fill(instance: Instance, bundles: Ints) -> None:
    """Those who cost nothing more go first. A new recruit must cover a quota, which falls when nobody can meet it.

    A bundle is only ever replaced by one that covers more, or as much with less padding.
    """
    crowd, score = instance.crowd, instance.score(bundles)
    if not (score.shortfall or score.padding):
        return
    ledger = Ledger(
        bundles=bundles,
        excess=bundles.sum(axis=0) - instance.workload,
        supply=crowd.supply() + 1e-9,
        promise=np.minimum(crowd.time, score.shortfall),
        room=np.array([instance.max_recruits - score.new_recruits, instance.max_padding - score.padding]),
    )
    order, engaged = np.argsort(-crowd.time, kind="stable"), crowd.paid | (bundles.sum(axis=1) > 0)
    scratch, prices = Scratch.of(crowd), np.empty(len(instance.regions))
    work, offer = np.empty((2, len(instance.regions)), np.int64)
    _fill(crowd, order[engaged[order]], 0, ledger, scratch, prices, work, offer)

    idle = order[~engaged[order]]
    quota = int(ledger.promise[idle].max(initial=0))
    while quota > 0:
        _fill(crowd, idle[ledger.promise[idle] >= quota], quota, ledger, scratch, prices, work, offer)
        quota = int(LOWERING * quota)


@compiled
def _fill(
    crowd: CrowdArrays,
    people: Ints,
    quota: int,
    ledger: Ledger,
    scratch: Scratch,
    prices: Floats,
    work: Ints,
    offer: Ints,
) -> None:
    for person in people:
        held = ledger.bundles[person]
        size = covered = within_reach = 0
        for region in range(len(held)):
            work[region], offer[region] = max(held[region] - ledger.excess[region], 0), 0
            size += held[region]
            covered += min(held[region], work[region])
            within_reach += max(-ledger.excess[region], 0) * crowd.active[person, region]
        is_new = size == 0 and not crowd.paid[person]
        if within_reach < quota or (within_reach == 0 and covered == size) or (is_new and ledger.room[0] == 0):
            continue
        _price_by_pressure(crowd, person, ledger, prices)
        market = Market(prices, work, 1e-3 / (crowd.time[person] + 1), ledger.room[1] + size - covered)
        best_bundle(crowd, person, market, scratch, 0.0, offer)

        more_units, more_covered = -size, -covered
        for region in range(len(held)):
            more_units += offer[region]
            more_covered += min(offer[region], work[region])
        ledger.promise[person] = more_covered
        if more_covered >= max(quota, 1) or (more_covered == 0 and more_units < 0):
            ledger.promise[person] = 0
            ledger.room[0] -= is_new
            ledger.room[1] -= more_units - more_covered
            for region in range(len(held)):
                ledger.excess[region] += offer[region] - held[region]
                held[region] = offer[region]


@inner
def _price_by_pressure(crowd: CrowdArrays, person: int, ledger: Ledger, prices: Floats) -> None:
    """From 1 to 2, by the work that is left for each of those who could do it."""
    highest = 1e-9
    for region in range(len(prices)):
        prices[region] = max(-ledger.excess[region], 0) / ledger.supply[region] * crowd.active[person, region]
        highest = max(highest, prices[region])
    for region in range(len(prices)):
        prices[region] = 1 + prices[region] / highest
