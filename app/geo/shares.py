from collections.abc import Mapping
from fractions import Fraction
from typing import TypeVar

from app.geo.errors import GeoError

Key = TypeVar("Key")


def apportion(total: int, weights: Mapping[Key, float]) -> dict[Key, int]:
    """Whole shares that add up to `total`, by largest remainder. Every key is kept; earlier ones win ties."""
    exact = {key: Fraction(float(weight)) for key, weight in weights.items()}
    whole = sum(exact.values())
    if whole <= 0:
        raise GeoError("There is nothing to spread the units over: no weight is above 0.")
    quotas = {key: total * weight / whole for key, weight in exact.items()}
    shares = {key: int(quota) for key, quota in quotas.items()}
    for key in sorted(quotas, key=lambda key: shares[key] - quotas[key])[: total - sum(shares.values())]:
        shares[key] += 1
    return shares
