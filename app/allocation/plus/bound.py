"""How few new recruits could cover the work.

Put any prices ≥ 0 on the regions. A plan that covers the work earns its whole value, and nobody earns more than their
*ceiling*. So it takes at least as many recruits as the highest ceilings need to reach what the already recruited
can't earn. Prices only make the bound tighter or looser: it holds however they were found.
"""

import math

import numpy as np

from app.allocation.arrays import SLACK, UNLIMITED, Floats, Ints
from app.allocation.plus.ceilings import rough_ceilings, tight_ceilings
from app.allocation.plus.classes import Classes
from app.allocation.plus.pricing import Market
from app.allocation.watch import Watch

ROUNDING = 1e-9
AT_ONCE = 20_000


def lower_bound(classes: Classes, work: Ints, prices: Floats, watch: Watch) -> int:
    """No safe plan covers `work` with fewer new recruits."""
    # The solvers keep inside the checker's tolerance, but the bound has to hold for any plan that it accepts.
    crowd = classes.crowd._replace(threshold=classes.crowd.threshold + 2 * SLACK)
    market = Market(np.maximum(prices, 0.0), work, 0.0, UNLIMITED)
    value = float(market.prices @ work) * (1 - ROUNDING)
    most = rough_ceilings(crowd, market, np.arange(len(crowd.time)))
    rough = np.ones(len(most), np.bool_)
    while True:
        best_first = np.lexsort((-most, ~crowd.paid))
        earned = np.cumsum((most * classes.sizes)[best_first])
        needed = best_first[: np.searchsorted(earned, value) + 1]
        if watch.expired or not rough[needed].any():
            break
        # Ceilings for whole units cost more, so only those who count get them, and a few who may come to.
        people = best_first[rough[best_first]][: min(len(needed), AT_ONCE)]
        most[people] = tight_ceilings(crowd, market, people)
        rough[people] = False

    if value <= 0 or not len(needed) or crowd.paid[needed[-1]] or most[needed[-1]] <= 0:
        return 0
    spare = math.floor(max(earned[len(needed) - 1] - value, 0) / most[needed[-1]])
    return int(classes.sizes[needed] @ ~crowd.paid[needed] - spare)
