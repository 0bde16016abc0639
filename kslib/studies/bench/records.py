"""What is kept of one run."""

from dataclasses import dataclass

INTERNAL = "internal error: "


@dataclass(frozen=True)
class RunRecord:
    seed: int
    status: str
    """The result's status, or `crashed`."""
    pf: float | None = None
    cov: float | None = None
    interval: tuple[float, float] | None = None
    verified: bool = False
    calls: int | None = None
    seconds: float | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None

    @property
    def crashed(self) -> bool:
        return self.status == "crashed"

    @property
    def met_a_defect(self) -> bool:
        """Whether it crashed through a fault of ours, not of the model or the spec."""
        return (self.error or "").startswith(INTERNAL)

    @property
    def converged(self) -> bool:
        return self.status == "converged"
