"""The options that `ssis` and `assis` have in common."""

from typing import Literal

from pydantic import Field

from kslib.options import Section


class SubspaceOptions(Section):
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
    """Forms `w` and `r`: the least fall in the residual, over the values' spread, that earns a direction (ε_y)."""
