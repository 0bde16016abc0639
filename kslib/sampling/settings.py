"""What a spec's options need of this package. Checking a spec then imports no sampler."""

from typing import Literal

DesignName = Literal["lhs", "sobol", "ball"]
LEVEL_PROBABILITY = 0.1
