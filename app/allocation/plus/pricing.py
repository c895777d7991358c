"""The safe bundle that earns a person most at given prices.

At a fixed size, earnings − λ × cost is separable and concave, so moving units between regions finds its maximum.
Bisection finds the λ at which that bundle is just safe, and single moves use up what is left of the allowance.
"""

import math
from typing import NamedTuple

import numpy as np

from app.allocation.arrays import Crowd, Floats, Ints
from app.allocation.compiled import allowance, bundle_cost, compiled, region_cost

BISECTIONS = 9
PATIENCE = 3
"""How many smaller sizes in a row may fail to do better."""
FORBIDDEN = 1e12


class Market(NamedTuple):
    """A unit earns its region's price while there is work left there. Beyond that it is padding, and earns nothing."""

    prices: Floats
    work: Ints
    toll: float
    """Charged on every unit."""
    max_padding: int


@compiled
def best_bundles(crowd: Crowd, market: Market, people: Ints, to_beat: Floats, bundles: Ints, earnings: Floats) -> int:
    """Fill in the rows of the people who can earn more than `to_beat`. Returns how many can."""
    found = 0
    for row in range(len(people)):
        earnings[row] = best_bundle(crowd, people[row], market, to_beat[row], bundles[row])
        found += earnings[row] > to_beat[row]
    return found


@compiled
def best_bundle(crowd: Crowd, person: int, market: Market, to_beat: float, bundle: Ints) -> float:
    """Overwrite `bundle` with one that earns more than `to_beat`, if one is found. Returns the higher earnings."""
    regions, own, rarity = within_reach(crowd, person, market)
    rate = best_rate(own.prices, rarity, crowd.threshold[person])[0] - market.toll
    units, trial = np.empty(len(regions), np.int64), np.empty(len(regions), np.int64)
    work, everything = 0, 0.0
    for at in range(len(regions)):
        work += own.work[at]
        everything += own.work[at] * max(own.prices[at] - market.toll, 0.0)

    largest = size = min(crowd.time[person], work + market.max_padding)
    failures = 0
    while size > 0 and failures < PATIENCE and min(rate * size, everything) > to_beat + 1e-9:
        earned = _best_of_size(own, rarity, allowance(size, crowd.threshold[person]), size, units, trial)
        failures += earned > 0
        if earned > to_beat:
            to_beat, failures = earned, 0
            for at in range(len(regions)):
                bundle[regions[at]] = units[at]
        smaller = size - max(min(largest - size, size // 4), 1)
        size = work if smaller < work < size else smaller
    return to_beat


@compiled
def within_reach(crowd: Crowd, person: int, market: Market) -> tuple[Ints, Market, Floats]:
    """The person's active regions, with the market and their community's rarity in just those."""
    count, most = 0, len(market.work)
    regions, work, prices, rarity = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most), np.empty(most)
    for region in range(most):
        if crowd.active[person, region]:
            regions[count], work[count] = region, market.work[region]
            prices[count] = market.prices[region] if work[count] > 0 else 0.0
            rarity[count] = crowd.rarity[crowd.community[person], region]
            count += 1
    return regions[:count], Market(prices[:count], work[:count], market.toll, market.max_padding), rarity[:count]


@compiled
def best_rate(prices: Floats, rarity: Floats, threshold: float) -> tuple[float, float]:
    """The most that any safe bundle earns per unit, and the λ that proves it.

    For every λ > 0 and shares p with KL(p ‖ q) ≤ θ, Σ p·π ≤ λ·(θ + ln Σ q·e^(π/λ)).
    """
    top = 0.0
    for price in prices:
        top = max(top, price)
    if top == 0:
        return 0.0, 1.0
    rate, weight, low, high = top, top, top * 1e-4, top * 1e2
    for _ in range(BISECTIONS + 1):
        weight = math.sqrt(low * high)
        mass = tilt = 1e-300
        for at in range(len(prices)):
            lead = (prices[at] - top) / weight
            share = math.exp(lead - rarity[at])
            mass += share
            tilt += share * lead
        rate = min(rate, top + weight * (threshold + math.log(mass)))
        if tilt / mass - math.log(mass) > threshold:
            low = weight
        else:
            high = weight
    return max(rate, 0.0), weight


@compiled
def _best_of_size(market: Market, rarity: Floats, allowed: float, size: int, units: Ints, trial: Ints) -> float:
    """Put the best bundle found in `units` and return its earnings, which are negative if there is none."""
    top = 0.0
    for at in range(len(trial)):
        top = max(top, market.prices[at])
        trial[at] = size // len(trial) + (at < size % len(trial))
    low, high = top * 1e-5, top * 1e3
    for step in range(BISECTIONS + 1):
        weight = math.sqrt(low * high) if step else high * 1e3
        _settle(market, rarity, weight, size, trial)
        if bundle_cost(trial, rarity) <= allowed:
            high = min(high, weight)
            for at in range(len(trial)):
                units[at] = trial[at]
        elif step:
            low = weight
        else:
            return -1.0
    _use_up(market, rarity, allowed - bundle_cost(units, rarity), units)

    earned, padding = -market.toll * size, 0
    for at in range(len(units)):
        earned += _earnings(market, at, units[at])
        padding += max(units[at] - market.work[at], 0)
    return earned if padding <= market.max_padding else -1.0


@compiled
def _settle(market: Market, rarity: Floats, weight: float, size: int, units: Ints) -> None:
    """Maximise earnings − `weight` × cost. Large bundles move many units at once, then ever fewer."""
    stride = max(size // (4 * len(units)), 1)
    while stride > 0:
        source = target = -1
        least_loss, most_gain = math.inf, -math.inf
        for at in range(len(units)):
            held = units[at]
            now = _earnings(market, at, held) - weight * region_cost(held, rarity[at])
            gain = _earnings(market, at, held + stride) - weight * region_cost(held + stride, rarity[at]) - now
            if gain > most_gain:
                target, most_gain = at, gain
            if held >= stride:
                loss = now - _earnings(market, at, held - stride) + weight * region_cost(held - stride, rarity[at])
                if loss < least_loss:
                    source, least_loss = at, loss
        if source != target and most_gain - least_loss > 1e-9 * (weight * stride + abs(most_gain)):
            units[source] -= stride
            units[target] += stride
        else:
            stride //= 2


@compiled
def _use_up(market: Market, rarity: Floats, room: float, units: Ints) -> None:
    """Make the move that gains most and costs at most `room`, while there is one."""
    for _ in range(2 * len(units)):
        source = target = -1
        most_gain, its_cost = 1e-12, 0.0
        for old in range(len(units)):
            if units[old] == 0:
                continue
            loss = _earnings(market, old, units[old]) - _earnings(market, old, units[old] - 1)
            saved = region_cost(units[old], rarity[old]) - region_cost(units[old] - 1, rarity[old])
            for new in range(len(units)):
                gain = market.prices[new] - loss
                if gain > most_gain and new != old and units[new] < market.work[new]:
                    cost = region_cost(units[new] + 1, rarity[new]) - region_cost(units[new], rarity[new]) - saved
                    if cost <= room:
                        source, target, most_gain, its_cost = old, new, gain, cost
        if source < 0:
            return
        units[source] -= 1
        units[target] += 1
        room -= its_cost


@compiled
def _earnings(market: Market, at: int, units: int) -> float:
    padding = max(units - market.work[at], 0)
    earned: float = market.prices[at] * (units - padding)
    return earned - FORBIDDEN * max(padding - market.max_padding, 0)
