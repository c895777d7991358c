"""A generated city of any size, the same every time."""

import numpy as np

from app.allocation import Participant, Problem

REGIONS = [f"r{number}" for number in range(25)]
COMMUNITIES = 3
VISITS = 40
LOAD = 0.3


def generated_problem(people: int) -> Problem:
    """Each community favours regions of its own, and each person some of those. The work follows everyone's visits."""
    rng = np.random.default_rng(0)
    popularity = rng.dirichlet(np.full(len(REGIONS), 0.7))
    tastes = rng.dirichlet(60 * popularity, COMMUNITIES)
    community = rng.integers(COMMUNITIES, size=people)
    habits = rng.gamma(12 * tastes[community]) + 1e-12
    visits = rng.multinomial(VISITS, habits / habits.sum(axis=1, keepdims=True))
    time = rng.choice([5, 10, 15, 20, 30, 40], people)
    threshold = rng.choice([0.1, 0.2, 0.3, 0.5, 0.8], people)

    work = np.rint(LOAD * time.sum() * visits.sum(axis=0) / visits.sum()).astype(int)
    participants = [
        Participant(
            id=f"p{number}",
            profile={region: count for region, count in zip(REGIONS, visits[number].tolist(), strict=True) if count},
            time_threshold=int(time[number]),
            privacy_threshold=float(threshold[number]),
            community=f"c{community[number]}",
        )
        for number in range(people)
    ]
    return Problem(dict(zip(REGIONS, work.tolist(), strict=True)), participants)
