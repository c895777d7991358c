"""Chains of moves that cover a unit or shed one, with everyone staying safe.

Ann has no time for a unit in the north, but can do it in place of one in the centre; Ben can do that one in place of
his padding in the south. Such chains are paths between regions, with spare time as one more place to start or end.
"""

import numpy as np

from app.allocation.arrays import Ints
from app.allocation.compiled import allowance, compiled, inner
from app.allocation.plus.team import Team, cost_change, give

UNSEEN, GOAL = -2, -1


def relay(team: Team, most: int, *, covering: bool) -> int:
    """Cover shortfall, or else shed padding, one unit at a time. Returns how many, up to `most`."""
    queue, onward, mover = np.empty((3, len(team.excess) + 1), np.int64)
    return _relay(team, most, covering, queue, onward, mover)


@compiled
def _relay(team: Team, most: int, covering: bool, queue: Ints, onward: Ints, mover: Ints) -> int:
    spare = len(team.excess)
    for done in range(most):
        place = _search(team, covering, queue, onward, mover)
        if place < 0:
            return done
        while onward[place] != GOAL:
            if place != spare:
                give(team, mover[place], place, -1)
            if onward[place] != spare:
                give(team, mover[place], onward[place], 1)
            place = onward[place]
    return most


@inner
def _search(team: Team, covering: bool, queue: Ints, onward: Ints, mover: Ints) -> int:
    """Breadth first, back from the goals, to a place that can spare a unit. From it, `mover` takes one `onward`."""
    crowd, spare, end = team.crowd, len(team.excess), 0
    for place in range(spare + 1):
        is_goal = (place < spare and team.excess[place] < 0) if covering else place == spare
        onward[place] = GOAL if is_goal else UNSEEN
        queue[end] = place
        end += is_goal

    for head in range(spare + 1):
        if head == end:
            break
        target = queue[head]
        for person in range(len(team.size)):
            if not (target == spare or crowd.active[person, target]) or _on_the_way(person, target, onward, mover):
                continue
            size, threshold, cost = team.size[person], crowd.threshold[person], team.cost[person]
            if size == 0 and (target == spare or not crowd.paid[person]):
                continue
            if target == spare:
                size -= 1
            else:
                cost += cost_change(team, person, target, 1)
                if covering and size < crowd.time[person] and cost <= allowance(size + 1, threshold):
                    onward[spare], mover[spare] = target, person
                    return spare
            room = allowance(size, threshold) - cost + (1e-9 if size == 0 else 0.0)
            for source in range(spare):
                if onward[source] != UNSEEN or team.bundles[person, source] == 0:
                    continue
                if cost_change(team, person, source, -1) <= room:
                    onward[source], mover[source], queue[end] = target, person, source
                    end += 1
                    if team.excess[source] > 0:
                        return source
    return -1


@inner
def _on_the_way(person: int, place: int, onward: Ints, mover: Ints) -> bool:
    """Two moves that are each safe need not be so together, so a person moves once in a chain."""
    while onward[place] != GOAL:
        if mover[place] == person:
            return True
        place = onward[place]
    return False
