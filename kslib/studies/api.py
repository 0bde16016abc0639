"""The public entry points."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kslib.errors import SpecError
from kslib.questions.result import Result
from kslib.spec.loading import load_spec
from kslib.spec.models import Spec
from kslib.studies.folders.observer import Observer
from kslib.studies.options import Options
from kslib.studies.run import run_spec

Source = Spec | Mapping[str, Any] | str | os.PathLike[str]


def run(
    spec: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    fresh: bool = False,
    retry_failed: bool = False,
    observer: Observer | None = None,
    data: str | os.PathLike[str] | None = None,
) -> Result:
    """Estimate the failure probability of a spec, given as a file, a dict or a `Spec`.

    The arguments are those of `reliab run`, but without `out` no file is written. A run that does not
    converge returns its result; a bad spec raises SpecError, a failing model ModelError, and a manual one
    CallsPending.
    """
    options = Options(
        _folder(out), workers, scheduler, resume, fresh, retry_failed, observer or Observer(), _file(data)
    )
    return run_spec(_load(spec, seed), options)


def design(
    spec: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    fresh: bool = False,
    retry_failed: bool = False,
    observer: Observer | None = None,
    data: str | os.PathLike[str] | None = None,
) -> Result:
    """Find the cheapest design that meets every requirement, and verify it. The arguments are those of `run`."""
    from kslib.studies.design.search import find_design

    options = Options(
        _folder(out), workers, scheduler, resume, fresh, retry_failed, observer or Observer(), _file(data)
    )
    return find_design(_load(spec, seed), options)


def _load(spec: Source, seed: int | None) -> Spec:
    if not isinstance(spec, Spec):
        return load_spec(spec if isinstance(spec, Mapping) else Path(spec), seed=seed)
    if seed is not None and seed < 0:
        raise SpecError(f"the seed must not be negative, but is {seed}")
    return spec if seed is None else spec.model_copy(update={"seed": int(seed)})


def _folder(out: str | os.PathLike[str] | None) -> Path | None:
    return None if out is None else Path(out).absolute()


def _file(data: str | os.PathLike[str] | None) -> Path | None:
    return None if data is None else Path(data)
