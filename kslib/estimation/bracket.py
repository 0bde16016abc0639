"""A probability with its 95% interval, and the arithmetic of such figures."""

import math
from dataclasses import dataclass

_WIDEST = 100.0  # the ratio of an interval's ends, beyond which it is only a bound


@dataclass(frozen=True)
class Bracket:
    value: float | None
    """None where only the ends are known."""
    low: float
    high: float

    @classmethod
    def of_count(cls, share: float, count: float) -> "Bracket":
        """Clopper and Pearson's interval for a share among an effective count. With no hit it is only a bound."""
        from scipy.special import betaincinv

        hits, misses = share * count, (1 - share) * count
        low = float(betaincinv(hits, misses + 1, 0.025)) if hits > 0 else 0.0
        high = float(betaincinv(hits + 1, misses, 0.975)) if misses > 0 else 1.0
        return cls(share or None, low, high)

    def or_bound(self) -> "Bracket":
        """Only the upper end, where the value would tell next to nothing."""
        return self if self.value and self.high < _WIDEST * self.low else Bracket(None, 0.0, self.high)

    def times(self, other: "Bracket") -> "Bracket":
        """The relative errors add as independent ones."""
        if not (self.value and other.value and self.low and other.low):
            value = self.value * other.value if self.value and other.value else None
            return Bracket(value, self.low * other.low, self.high * other.high)
        value = self.value * other.value
        below = math.hypot(math.log(self.low / self.value), math.log(other.low / other.value))
        above = math.hypot(math.log(self.high / self.value), math.log(other.high / other.value))
        return Bracket(value, value * math.exp(-below), value * math.exp(above))

    def over(self, other: "Bracket") -> "Bracket":
        assert other.value
        return self.times(Bracket(1 / other.value, 1 / other.high, 1 / (other.low or 1e-300)))

    def within(self, whole: "Bracket") -> "Bracket":
        """As the probability of a part of that event, which cannot be the likelier."""
        value = self.value and min(self.value, whole.value or whole.high)
        return Bracket(value, min(self.low, whole.low), min(self.high, whole.high))
