"""The options of a command that are no part of the spec."""

from dataclasses import dataclass, field
from pathlib import Path

from kslib.errors import SpecError
from kslib.methods.table import LEARNERS
from kslib.spec.models import Spec
from kslib.studies.folders.observer import Observer

MAX_WORKERS = 512


@dataclass(frozen=True)
class Options:
    folder: Path | None = None
    workers: int = 1
    scheduler: str | None = None
    resume: bool = False
    fresh: bool = False
    retry_failed: bool = False
    observer: Observer = field(default_factory=Observer)
    data: Path | None = None

    def check(self) -> None:
        if not 1 <= self.workers <= MAX_WORKERS:
            raise SpecError(f"--workers must be between 1 and {MAX_WORKERS}, not {self.workers}")
        if self.scheduler is not None and self.workers > 1:
            raise SpecError("give --workers or --scheduler, not both: a cluster brings its own workers")
        if self.fresh and (self.resume or self.retry_failed):
            raise SpecError(f"give {'--resume' if self.resume else '--retry-failed'} or --fresh, not both")

    def check_for(self, spec: Spec) -> None:
        self.check()
        if self.folder is None and (self.resume or self.fresh or self.retry_failed):
            raise SpecError("`resume`, `fresh` and `retry_failed` need `out`, the folder that holds the ledger")
        if self.data is not None and spec.method.name not in LEARNERS:
            raise SpecError(
                f"{spec.method.name} learns from no earlier runs: for --data use one of {', '.join(LEARNERS)}"
            )
