"""One fit: a spec in, a stored surrogate and its result out."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.calls.evaluator import Evaluator
from kslib.errors import ModelError, SpecError
from kslib.files.writing import plain_values, write_json
from kslib.inputs.space import InputSpace
from kslib.processes.threads import one_thread
from kslib.questions.result import FORMAT_VERSION, RESULT_FILE, package_versions
from kslib.sampling.designs import latin_hypercube
from kslib.spec.inputs import build_inputs
from kslib.spec.models import Spec
from kslib.spec.reading import resolved_inputs
from kslib.spec.surrogate import SurrogateOptions
from kslib.spec.warnings import spec_warnings
from kslib.studies.fit.runs import Runs, read_runs
from kslib.studies.fit.statistics import coverage_warnings, describe_fit
from kslib.studies.fitted.coordinates import Coordinates
from kslib.studies.fitted.storage import store_surrogate
from kslib.studies.fitted.surrogate import Fit, FittedSurrogate
from kslib.studies.folders.folder import claim_folder
from kslib.studies.folders.log import RunLog
from kslib.studies.folders.observer import Observer
from kslib.studies.folders.outdated import DIAGNOSTICS_FILE, publish_result, withdraw_result
from kslib.studies.options import Options
from kslib.studies.workplace import open_evaluator

_MOST_POINTS = {"pce": 200_000, "sse": 200_000, "pls-pce": 20_000, "kriging": 3000}
_MOST_INPUTS = {"pce": 5000, "sse": 1000, "pls-pce": 10_000, "kriging": 200}
_MOST_VALUES = 50_000_000
_FEWEST_POINTS = 3


def fit_to_data(
    spec: Spec, data: Path, out: Path, *, validation: Path | None = None, output: str | None = None
) -> dict[str, Any]:
    """Fit to existing runs, with no model call. Returns the contents of result.json."""
    start = time.perf_counter()
    options, coordinates = _options(spec), _coordinates(spec)
    runs = read_runs(data, coordinates, output, _most_points(spec, options, coordinates))
    if len(runs.y) < _FEWEST_POINTS:
        raise SpecError(f"{data}: a fit needs at least {_FEWEST_POINTS} rows, and there are {len(runs.y)}")
    held_out = _read_validation(validation, coordinates, output)
    with claim_folder(out), one_thread():
        withdraw_result(out / RESULT_FILE)
        known = {"seed": spec.seed, "calls": 0, "warnings": coverage_warnings(coordinates, runs.x)}
        return _finish(spec, coordinates.space, runs, held_out, out, known, start, 0.0)


def fit_to_model(
    spec: Spec, how: Options, *, validation: Path | None = None, output: str | None = None
) -> dict[str, Any]:
    """Fit to the spec's model on a Latin hypercube."""
    assert how.folder is not None
    start, out = time.perf_counter(), how.folder.absolute()
    options, coordinates = _options(spec), _coordinates(spec)
    if spec.checks:
        raise spec.error(("checks",), "a fit has one output: state it as `limit_state`, or name a column of --data")
    if spec.limit_state is None:
        raise spec.error(("limit_state",), "required, but missing; give it, or existing runs with --data")
    held_out = _read_validation(validation, coordinates, output)
    extra = 0 if held_out else options.validation_samples
    count = _sample_size(spec, options, coordinates, extra)
    with open_evaluator(spec, how) as g:
        withdraw_result(out / RESULT_FILE)
        for caution in spec_warnings(spec):  # now, and not only after hours of calls
            RunLog(out, how.observer).on_note(f"warning: {caution}")
        rng = np.random.default_rng(g.seed)
        runs = _call(g, coordinates, latin_hypercube(count, g.dimension, rng))
        if len(runs.y) < _FEWEST_POINTS:
            raise ModelError(f"only {len(runs.y)} of {count} model calls gave a value, too few for a fit")
        if extra:
            held_out = _call(g, coordinates, rng.standard_normal((extra, g.dimension)))
        failed = f"{g.failed.count:,} of {g.calls:,} model calls failed; the surrogate only guesses there."
        known = {"seed": g.seed, "calls": g.calls, "warnings": [failed] * bool(g.failed.count) + g.warnings()}
        known |= {"reused_calls": g.account.reused_calls, "failed_calls": g.failed.count}
        return _finish(spec, coordinates.space, runs, held_out, out, known, start, g.account.model_seconds)


def _finish(
    spec: Spec,
    space: InputSpace,
    runs: Runs,
    held_out: Runs | None,
    out: Path,
    known: dict[str, Any],
    start: float,
    model_seconds: float,
) -> dict[str, Any]:
    options = _options(spec)
    scale = float(np.ldexp(0.5, np.frexp(np.abs(runs.y).max())[1]))  # a power of two: no digit changes
    fit = _fitter(options.name)(space, runs.x, runs.y / scale, options)
    extent = np.array([runs.x.min(axis=0), runs.x.max(axis=0)])
    surrogate = FittedSurrogate(fit.coordinates, fit.model, scale, extent)
    statistics, diagnostics, warnings = describe_fit(fit, surrogate, held_out)
    head = {"format_version": FORMAT_VERSION, "name": spec.name, "surrogate": options.name}
    result = (
        head | statistics | {"points": len(runs.y), "output": runs.output, "reused_calls": 0, "failed_calls": 0}
    )
    result |= known | {
        "warnings": [
            *runs.notes,
            *(held_out.notes if held_out else ()),
            *known["warnings"],
            *warnings,
            *spec_warnings(spec),
        ],
        "resolved_inputs": resolved_inputs(spec) or None,
        "spec": spec.model_copy(update={"seed": known["seed"]}).as_mapping(),
        "versions": package_versions(),
        "timing": {"total": time.perf_counter() - start, "model": model_seconds},
    }
    store_surrogate(out, surrogate, spec)
    write_json(out / DIAGNOSTICS_FILE, {"format_version": FORMAT_VERSION} | diagnostics)
    publish_result(out / RESULT_FILE, result)
    RunLog(out, Observer()).write(
        f"fitted {options.name} to {len(runs.y)} points, with an error of {fit.error:.3g}"
    )
    return plain_values(result)


def _coordinates(spec: Spec) -> Coordinates:
    for name, distribution in spec.distributions.items():
        if distribution.predictive:
            mend = "Leave that out here; a run on the stored surrogate may then have it"
            raise spec.error(("inputs", name, "data", "predictive"), f"`fit` takes no predictive input. {mend}")
        if distribution.marginal.has_steps or distribution.conditional:
            kind = (
                "whose parameters vary by a formula"
                if distribution.conditional
                else "that is discrete or often absent"
            )
            raise spec.error(
                ("inputs", name),
                f"`fit` takes no input {kind}. Give it a continuous distribution that reaches beyond its values; "
                "a run on the stored surrogate may then use this one",
            )
    return Coordinates(build_inputs(spec))


def _fitter(name: str) -> Callable[[InputSpace, Array, Array, SurrogateOptions], Fit]:
    if name == "kriging":
        from kslib.studies.fit.processes import fit_process

        return fit_process
    if name == "pls-pce":
        from kslib.studies.fit.ridges import fit_directions

        return fit_directions
    from kslib.studies.fit.expansions import fit_embedding, fit_global

    return fit_embedding if name == "sse" else fit_global


def _options(spec: Spec) -> SurrogateOptions:
    if spec.surrogate is None:
        raise spec.error(
            ("surrogate",), "required, but missing; add `surrogate: {name: pce}`, or pls-pce, sse or kriging"
        )
    return spec.surrogate


def _most_points(spec: Spec, options: SurrogateOptions, coordinates: Coordinates) -> int:
    dimension, most = coordinates.space.dimension, _MOST_INPUTS[options.name]
    if dimension > most:
        raise spec.error(("surrogate",), f"{options.name} takes up to {most:,} inputs, and these are {dimension:,}")
    return min(_MOST_POINTS[options.name], _MOST_VALUES // len(coordinates.column_names))


def _sample_size(spec: Spec, options: SurrogateOptions, coordinates: Coordinates, extra: int) -> int:
    most = _most_points(spec, options, coordinates)
    budget = spec.max_calls - extra if spec.max_calls else most
    count = options.samples or max(min(max(200, 10 * coordinates.space.dimension), most, budget), _FEWEST_POINTS)
    if count > most:
        raise spec.error(("surrogate", "samples"), f"the limit for {options.name} on these inputs is {most:,}")
    if extra > (limit := _MOST_VALUES // len(coordinates.column_names)):
        raise spec.error(("surrogate", "validation_samples"), f"the limit for these inputs is {limit:,}")
    if count > budget:
        raise spec.error(("max_calls",), f"the fit needs {count + extra:,} calls; allow them, or lower `samples`")
    return count


def _read_validation(path: Path | None, coordinates: Coordinates, output: str | None) -> Runs | None:
    most = _MOST_VALUES // len(coordinates.column_names)
    return None if path is None else read_runs(path, coordinates, output, most)


def _call(g: Evaluator, coordinates: Coordinates, u: Array) -> Runs:
    y = g(u)
    return Runs(coordinates.values_at(u[np.isfinite(y)]), y[np.isfinite(y)])
