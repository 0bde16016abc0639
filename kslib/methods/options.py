"""What a spec may say of each method. This file stays light, as every spec is checked against it."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from kslib.methods.design_point.options import SearchOptions
from kslib.options import Section, WithPreset
from kslib.sampling.settings import LEVEL_PROBABILITY, DesignName


class AutoOptions(Section):
    batch: int | None = Field(None, ge=1, le=256)
    """Calls in a learning step, made in parallel. By default it grows with the calls so far."""


class McOptions(Section):
    samples: int | None = Field(None, ge=1, le=100_000_000_000)
    """The number of points. By default, as many as `target_cov` needs."""


class SubsetOptions(Section):
    samples: int = Field(2000, ge=10, le=10_000_000)
    """Points a level."""
    level_probability: float = Field(LEVEL_PROBABILITY, ge=0.01, le=0.5)
    """The share of a level's points that seed the next."""
    max_runs: int = Field(1, ge=1, le=10_000)
    """Above 1, independent runs are pooled until the CoV is at most `target_cov`."""


class SisOptions(WithPreset):
    samples: int = Field(2000, ge=10, le=10_000_000)
    """Points a level."""
    weight_cov: float = Field(1.0, ge=0.2, le=3)
    """The CoV of the weights between two levels. A smaller one makes more levels, each more exact."""
    chain_length: int | None = Field(None, ge=1, le=10_000)
    """States kept from each Markov chain. By default the square root of `samples`, and at most 40."""
    burn_in: int = Field(0, ge=0, le=1000)
    """States dropped at the start of each chain. Each costs a call."""
    max_runs: int = Field(1, ge=1, le=10_000)
    """Above 1, independent runs are pooled until the CoV is at most `target_cov`."""

    PAPER: ClassVar[dict[str, Any]] = {"weight_cov": 1.5, "chain_length": 10, "burn_in": 5}


class SsisOptions(WithPreset):
    initial_samples: int | None = Field(None, ge=4, le=20_000)
    """Model calls in the first design. By default a few more than the inputs, and more until a fit holds."""
    level_samples: int | None = Field(None, ge=0, le=20_000)
    """Model calls drawn at random from each level (the paper's n_E). By default it grows with the design."""
    samples: int = Field(1000, ge=100, le=1_000_000)
    """Surrogate samples per SIS level."""
    burn_in: int = Field(5, ge=0, le=1000)
    """Steps discarded at the start of each Markov chain."""
    weight_cov: float = Field(1.5, ge=0.1, le=10)
    """The CoV of the weights between levels (δ_target). Larger means fewer levels."""
    max_levels: int = Field(20, ge=1, le=200)
    """The most SIS levels."""
    form: Literal["refined", "w", "r"] = "refined"
    """`w` and `r` are the paper's PLS-PCE-W and -R. `refined` fits all directions together."""
    max_directions: int = Field(10, ge=1, le=12)
    """The most directions that partial least squares may find."""
    max_degree: int = Field(7, ge=1, le=10)
    """The highest total degree of the polynomial."""
    q_norm: float = Field(0.75, ge=0.1, le=1)
    """The hyperbolic truncation of sparse expansions."""
    direction_tolerance: float = Field(1e-3, ge=1e-9, le=1)
    """Forms `w` and `r`: the change at which a direction has settled (ε_w)."""
    residual_tolerance: float = Field(1e-3, ge=1e-9, le=1)
    """Forms `w` and `r`: the least fall in the residual (ε_y), over g's spread, or in g's unit with the preset."""

    PAPER: ClassVar[dict[str, Any]] = {"form": "w", "samples": 10_000, "burn_in": 30}


class AssisOptions(SsisOptions):
    batch: int | None = Field(None, ge=1, le=1000)
    """Model calls per learning step, one from each cluster (n_add). By default it grows with the design."""
    tolerance: float = Field(0.1, ge=1e-4, le=10)
    """ε_AL: the relative deviation that ends learning in a level, and the change of pf that may end it all."""
    max_steps: int = Field(30, ge=1, le=10_000)
    """The most learning steps on the limit-state surface and, with the preset, in a level."""

    PAPER: ClassVar[dict[str, Any]] = SsisOptions.PAPER | {"batch": 1, "max_steps": 200}


class PoolOptions(WithPreset):
    design: DesignName = "ball"
    """The initial design: a Latin hypercube, Sobol' points, or a uniform ball of radius 5 in u."""
    initial: int | None = Field(None, ge=4, le=1000)
    """Calls in the initial design. By default it grows with the number of inputs."""
    batch: int | None = Field(None, ge=1, le=256)
    """Calls in a learning step, made in parallel. By default a tenth of the calls so far, and at least 2."""
    samples: int = Field(8192, ge=100, le=10_000_000)
    """Points in the pool on which convergence is confirmed and pf is estimated."""
    tolerance: float = Field(0.15, ge=0.001, le=10)
    """Learning ends when the bounds of pf differ by less than this share of it, twice running."""
    max_added: int = Field(400, ge=1, le=2000)
    """Calls after the initial design at which learning gives up."""

    PAPER: ClassVar[dict[str, Any]] = {"design": "lhs", "initial": 30, "samples": 1_000_000, "tolerance": 0.05}


class ApcbMcsOptions(PoolOptions):
    batch: int | None = Field(10, ge=1, le=256)
    """Calls in a learning step, made in parallel."""
    tolerance: float = Field(0.25, ge=0.001, le=10)
    """Learning ends when the replicates' pf differ by less than this share of pf, twice running."""
    replicates: int = Field(100, ge=10, le=1000)
    """The number of bootstrap replicates, B."""
    bootstrap: Literal["fast", "full"] = "fast"
    """`fast` refits each replicate's coefficients on the selected terms; `full` selects its terms again."""
    max_degree: int = Field(10, ge=1, le=20)
    """The highest degree of the expansion."""

    PAPER: ClassVar[dict[str, Any]] = PoolOptions.PAPER | {"batch": 3}


class AkMcsOptions(PoolOptions):
    trend: Literal["additive", "constant", "pce"] = "additive"
    """The process's mean: a parabola in each input, a constant, or a sparse PCE (PC-Kriging)."""
    learning: Literal["variance", "u"] = "variance"
    """`u` calls the smallest U of each cluster; `variance` the points that tell most about all of small U."""

    PAPER: ClassVar[dict[str, Any]] = PoolOptions.PAPER | {"batch": 1, "trend": "constant", "learning": "u"}


class SserOptions(Section):
    batch: int = Field(10, ge=1, le=1000)
    """Model calls for each refinement."""
    initial_samples: int | None = Field(None, ge=5, le=10_000)
    """The size of the first design. By default it grows with the number of inputs."""
    max_degree: int = Field(3, ge=1, le=10)
    """The highest degree of an expansion in one box."""
    replicates: int = Field(100, ge=20, le=1000)
    """Bootstrap replicates."""
    tolerance: float = Field(0.08, ge=0.001, le=2)
    """Learning ends when the bounds of pf differ by less than this share of it, twice running."""
    max_steps: int = Field(60, ge=1, le=1000)
    """Refinements, after which the run ends as not converged."""


class FormOptions(SearchOptions):
    pass


class SormOptions(SearchOptions):
    curvature_step: float = Field(0.05, ge=1e-5, le=1)
    """The step of second differences, in standard deviations."""
