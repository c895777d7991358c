import math
from decimal import Decimal
from fractions import Fraction


def to_cents(amount: Fraction) -> Decimal:
    """Round an exact amount, half away from zero."""
    cents = math.floor(abs(amount) * 100 + Fraction(1, 2))
    return Decimal(cents if amount >= 0 else -cents).scaleb(-2)
