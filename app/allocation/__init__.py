"""Who measures where: problems, plans and the algorithms between them.

Importing this package is cheap. A solver, and with it numba or HiGHS, is loaded when it is first used.
"""

from app.allocation.advice import Advice, RegionShortfall, advise
from app.allocation.algorithms import ALGORITHMS, DEFAULT_ALGORITHM, allocate, merge_shards
from app.allocation.bundles import least_disclosure, least_time
from app.allocation.exposure import exposure
from app.allocation.gate import ReleasedShare, largest_safe_subset, released_share, working_order
from app.allocation.plan import Phase, Plan, Summary, summarise, with_only, without_dangerous
from app.allocation.problem import Participant, Problem
from app.allocation.profiles import Bundle, Profile, mean_profile, normalised
from app.allocation.reading import read_problem
from app.allocation.shards import cut_into_shards
from app.allocation.validation import ProblemError

__all__ = [
    "ALGORITHMS",
    "DEFAULT_ALGORITHM",
    "Advice",
    "Bundle",
    "Participant",
    "Phase",
    "Plan",
    "Problem",
    "ProblemError",
    "Profile",
    "RegionShortfall",
    "ReleasedShare",
    "Summary",
    "advise",
    "allocate",
    "cut_into_shards",
    "exposure",
    "largest_safe_subset",
    "least_disclosure",
    "least_time",
    "mean_profile",
    "merge_shards",
    "normalised",
    "read_problem",
    "released_share",
    "summarise",
    "with_only",
    "without_dangerous",
    "working_order",
]
