"""The problem as it is stated, handed to OR-Tools' CP-SAT: a whole number of units for each person and region."""

import math
import os
import time
from collections import defaultdict

from ortools.sat.python import cp_model

from app.allocation import Participant, Problem, Profile

SCALE = 100_000
"""CP-SAT takes whole numbers. Costs are rounded up and allowances down, so that its plans are safe."""


def solve(problem: Problem, time_limit: float) -> dict[str, dict[str, int]]:
    """The least shortfall, then the fewest new recruits. Building the model counts towards the time limit."""
    deadline, model = time.monotonic() + time_limit, cp_model.CpModel()
    bundles, recruits, in_region = {}, [], defaultdict(list)
    for person in problem.participants:
        if time.monotonic() > deadline:
            return {}
        bundles[person.id], works = _safe_bundle(model, person, problem.community_of(person))
        if not person.recruited:
            recruits.append(works)
        for region, units in bundles[person.id].items():
            in_region[region].append(units)

    covered = {region: model.new_int_var(0, wanted, "") for region, wanted in problem.workload.items()}
    for region, units in covered.items():
        model.add(units <= sum(in_region[region]))
    if problem.max_recruits is not None:
        model.add(sum(recruits) <= problem.max_recruits)
    if problem.max_padding is not None:
        model.add(sum(map(sum, in_region.values())) - sum(covered.values()) <= problem.max_padding)
    model.maximize((len(recruits) + 1) * sum(covered.values()) - sum(recruits))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0)
    solver.parameters.num_workers = os.cpu_count() or 1
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return {}
    return {key: {region: solver.value(units) for region, units in bundle.items()} for key, bundle in bundles.items()}


def _safe_bundle(
    model: cp_model.CpModel, person: Participant, community: Profile
) -> tuple[dict[str, cp_model.IntVar], cp_model.IntVar]:
    """Σ t·ln(t/q) ≤ T·(ln T + θ). Each term on the left is convex, so it is the highest of its chords."""
    sizes = range(person.time_threshold + 1)
    bundle, costs = {}, []
    for region in (region for region, weight in person.profile.items() if weight > 0 and region in community):
        table = [math.ceil(SCALE * units * math.log((units or 1) / community[region])) for units in sizes]
        bundle[region], cost = model.new_int_var(0, sizes[-1], ""), model.new_int_var(0, max(table), "")
        for units in sizes[1:]:
            model.add(cost >= table[units] + (table[units] - table[units - 1]) * (bundle[region] - units))
        costs.append(cost)

    allowances = [math.floor(SCALE * size * (math.log(size or 1) + person.privacy_threshold)) for size in sizes]
    size, allowed = model.new_int_var(0, sizes[-1], ""), model.new_int_var(0, allowances[-1], "")
    works = model.new_bool_var("")
    model.add(size == sum(bundle.values()))
    model.add(size <= person.time_threshold * works)
    model.add_element(size, allowances, allowed)
    model.add(sum(costs) <= allowed)
    return bundle, works
