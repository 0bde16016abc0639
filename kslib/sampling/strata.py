"""Independent samples of separate parts of the failure domain, and how large each should be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Variance:
    seen: float
    """Falls as 1/n."""
    imagined: float
    """For the few hits that a sample can lack by chance; falls as 1/n²."""
    calls: int

    @property
    def total(self) -> float:
        return self.seen + self.imagined

    def growth_for(self, allowed: float) -> float:
        """The factor by which the sample must grow for its variance to come down to `allowed`."""
        if allowed <= 0:
            return math.inf if self.total else 0.0
        seen, imagined = self.seen / allowed, self.imagined / allowed
        return (seen + math.hypot(seen, 2 * math.sqrt(imagined))) / 2


@dataclass(frozen=True)
class Stratum:
    pf: float
    variance: Variance
    largest: float = 0.0
    """The most probability that one call stands for."""


@dataclass(frozen=True)
class Tally:
    """One of several unbiased estimates of the same pf."""

    weight: float
    """Fixed before its calls were made, so that the weighted mean is unbiased too."""
    pf: float
    scatter: float
    """Its variance by its own terms."""
    foreseen: float
    """The same by a model of them, which chance moves less."""
    imagined: float
    largest: float
    calls: int
    by_values: float
    """A sharper pf, which rests on an assumption."""
    stands_in: bool = False
    """Whether it was made before learning began, and so shortens even the usual check."""


def pooled(tallies: Sequence[Tally]) -> Stratum:
    """The hits that a sample can lack are imagined once, and fade as real ones outweigh them."""
    total = sum(tally.weight for tally in tallies)
    shared = [(tally.weight / total, tally) for tally in tallies]
    seen = max(sum(w**2 * t.scatter for w, t in shared), sum(w**2 * t.foreseen for w, t in shared))
    imagined = max(w**2 * t.imagined for w, t in shared)
    variance = Variance(seen, imagined / (1 + seen / imagined), sum(t.calls for t in tallies))
    return Stratum(max(sum(w * t.pf for w, t in shared), 0.0), variance, max(w * t.largest for w, t in shared))


def growths(strata: Sequence[Stratum], allowed: float) -> list[float]:
    """The factor for each sample at which their variances sum to `allowed`, by Neyman's allocation."""
    claims = [math.sqrt(stratum.variance.total * stratum.variance.calls) for stratum in strata]
    return [
        stratum.variance.growth_for(allowed * (claim / sum(claims))) if claim else 0.0
        for stratum, claim in zip(strata, claims, strict=True)
    ]
