"""What the solvers' inner loops share."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np

from app.allocation.arrays import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

_T_LN_T = np.array([units * math.log(units or 1) for units in range(1024)])


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code for the next process.

    Numba caches beside the source or else in the user's cache folder. Where neither can be written, every process
    compiles for itself. Compiled functions stick to plain loops over arrays, as array expressions compile slowly.
    """
    jit = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:
        return cast(Function, jit()(function))


@compiled
def region_cost(units: int, rarity: float) -> float:
    """t·ln(t/q), where `rarity` is −ln q."""
    crowding: float = _T_LN_T[units] if units < len(_T_LN_T) else units * math.log(units)
    return crowding + units * rarity


@compiled
def allowance(size: int, threshold: float) -> float:
    """The most that a safe bundle of this size may cost: T·(ln T + θ)."""
    return region_cost(size, threshold)


@compiled
def bundle_cost(bundle: Ints, rarity: Floats) -> float:
    cost = 0.0
    for region in range(len(bundle)):
        cost += region_cost(bundle[region], rarity[region])
    return cost


@compiled
def disclosure(cost: float, size: int) -> float:
    return (cost - allowance(size, 0.0)) / size if size > 0 else 0.0
