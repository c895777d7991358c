"""Generated problems: tiny ones for properties, towns for everything else."""

import random

from hypothesis import settings
from hypothesis import strategies as st

from app.allocation import Participant, Plan, Problem
from app.allocation.checker import broken_limits

# The first example of a run may have to wait for numba.
quick = settings(max_examples=100, deadline=None, derandomize=True, database=None)

seeds = st.integers(0, 2**32)


def tiny(seed: int, *, people: int = 5, regions: int = 3, time: int = 5, work: int = 5) -> Problem:
    """Up to these sizes, with any mix of communities, caps and people who are already paid for."""
    rng = random.Random(seed)
    names = [f"r{number}" for number in range(rng.randint(2, regions))]
    crowd = [
        Participant(
            id=f"p{number}",
            profile={name: rng.randint(1, 9) for name in rng.sample(names, rng.randint(1, len(names)))},
            time_threshold=rng.randint(0, time),
            privacy_threshold=rng.choice([0, 0.05, 0.1, 0.2, 0.4, 0.8, 2]),
            community=rng.choice("aab"),
            recruited=rng.random() < 0.15,
        )
        for number in range(rng.randint(1, people))
    ]
    return Problem(
        workload={name: rng.randint(0, work) for name in names},
        participants=crowd,
        communities=rng.choice([{}, {}, {"b": dict.fromkeys(names[:2], 1)}]),
        max_recruits=rng.choice([None, None, None, 0, 1, 2]),
        max_padding=rng.choice([None, None, None, 0, 1]),
    )


def town(people: int, *, regions: int = 9, load: float = 0.3, even_work: bool = False, seed: int = 0) -> Problem:
    """People who mostly visit the same few regions, with thresholds of their own."""
    rng = random.Random(seed)
    popularity = {f"r{number}": 1 / (number + 1) for number in range(regions)}
    crowd = []
    for number in range(people):
        visits = rng.choices(list(popularity), list(popularity.values()), k=12)
        profile = {region: visits.count(region) for region in visits}
        crowd.append(Participant(f"p{number}", profile, rng.choice([5, 10, 20]), rng.choice([0.2, 0.4, 0.8])))
    weights = dict.fromkeys(popularity, 1) if even_work else popularity
    scale = load * sum(person.time_threshold for person in crowd) / sum(weights.values())
    return Problem({region: round(weight * scale) for region, weight in weights.items()}, crowd)


def assert_keeps_every_limit(problem: Problem, plan: Plan) -> None:
    for key, bundle in plan.assignments.items():
        person = problem.by_id[key]
        assert not broken_limits(
            bundle,
            profile=person.profile,
            community=problem.community_of(person),
            time_threshold=person.time_threshold,
            privacy_threshold=person.privacy_threshold,
        )
    assert problem.max_recruits is None or plan.summary.new_recruits <= problem.max_recruits
    assert problem.max_padding is None or plan.summary.padding <= problem.max_padding


def score(plan: Plan) -> tuple[int, int, int]:
    return plan.summary.shortfall, plan.summary.new_recruits, plan.summary.padding
