"""One run of one problem. Times are CPU times, which other work on the machine hardly changes."""

import functools
import os
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import kslib

from .demands import no_dearer_than_mc
from .problem import Case, Outcome, Spec, Truth, standard_normals
from .records import Answer, GauntletError, Run


class OutOfTime(BaseException):
    """No Exception, which reliab would take for a failed call of the model."""


def cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class Meter(kslib.Observer):
    """Counts and times the model's calls by itself, and listens to the run."""

    def __init__(self) -> None:
        self.calls = self.calls_told = 0
        self.model_seconds = self.silence = 0.0
        self.notes: list[str] = []
        self.start = self._last_sign = cpu_seconds()

    def on_step(self, step: object) -> None:
        self.end_silence()

    def on_note(self, text: str) -> None:
        self.notes.append(text)
        self.end_silence()

    def on_calls(self, calls: int) -> None:
        self.calls_told = calls

    def end_silence(self) -> None:
        now = cpu_seconds()
        self.silence, self._last_sign = max(self.silence, now - self._last_sign), now

    def metered(self, spec: Spec) -> Spec:
        key = "model" if "model" in spec else "limit_state"
        if "python" not in (section := spec[key]):
            return spec
        return spec | {key: section | {"python": self._wrap(section["python"], section.get("vectorized", True))}}

    def _wrap(self, model: Callable[..., Any], vectorized: bool) -> Callable[..., Any]:
        @functools.wraps(model)
        def metered(*arguments: Any, **keywords: Any) -> Any:
            start = time.process_time()
            try:
                output = model(*arguments, **keywords)
            finally:
                self.model_seconds += time.process_time() - start
            self.calls += (
                len(next(iter(output.values())) if isinstance(output, dict) else output) if vectorized else 1
            )
            return output

        return metered


@contextmanager
def cpu_limit(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise OutOfTime

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds, 1)  # again each second, should the first be swallowed
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def solve(spec: Spec, seed: int, settings: Sequence[str] = (), meter: Meter | None = None) -> dict[str, Any]:
    command = kslib.design if "design" in spec else kslib.run
    return command(kslib.load_spec(spec, settings=list(settings), seed=seed), observer=meter).to_dict()


def check_settings(settings: Sequence[str]) -> None:
    spec = {"inputs": {"u": standard_normals(2)}, "limit_state": {"expression": "3 - sum(u)"}}
    try:
        if settings:
            kslib.load_spec(spec, settings=list(settings))
    except kslib.SpecError as error:
        raise GauntletError(str(error)) from error


def measure(case: Case, seconds: float, settings: Sequence[str] = ()) -> Run:
    problem, meter, complaints = case.make(), Meter(), []
    result: dict[str, Any] = {}
    try:
        with cpu_limit(seconds):
            spec = problem.spec | {"max_calls": case.max_calls}
            if problem.commands:
                result = problem.commands(spec, case.seed, settings)
            else:
                result = solve(meter.metered(spec), case.seed, settings, meter)
        status = result["status"]
    except OutOfTime:
        status = "out_of_time"
    except Exception as error:
        status, complaints = "crashed", [f"{type(error).__name__}: {error}"[:200]]
    meter.end_silence()
    own_seconds = cpu_seconds() - meter.start - meter.model_seconds
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)

    if result and meter.calls > result["calls"]:
        complaints.append(f"counted {result['calls']:,} of its {meter.calls:,} calls")
    messages = [*result.get("warnings", ()), *meter.notes]
    outcome = Outcome(result, messages, meter.silence, lambda spec: solve(spec, case.seed, settings))
    demands = [
        *problem.demands,
        *([no_dearer_than_mc(problem.truths["pf"].value)] if "pf" in problem.truths else []),
    ]
    return Run(
        *case.key,
        case.max_calls,
        case.must_converge,
        status,
        calls=max(result.get("calls", meter.calls_told), meter.calls),
        answers=[_answer(result, place, truth) for place, truth in problem.truths.items()],
        hidden_met=problem.hidden_met() if problem.hidden_met else None,
        complaints=complaints + [text for demand in demands if (text := demand(outcome))],
        own_seconds=round(own_seconds, 2),
        model_seconds=round(meter.model_seconds, 2),
        silence=round(meter.silence, 2),
        megabytes=peak,
    )


def _answer(result: Mapping[str, Any], place: str, truth: Truth) -> Answer:
    *path, key = place.split(".")
    part: Any = result
    for name in path:
        part = (part[int(name)] if isinstance(part, list) else part.get(name)) or {}
    interval = part.get("interval") if part.get("verified", result.get("verified")) else None
    value = part.get(key)
    return Answer(
        place,
        _rounded(truth.value),
        truth.cov,
        value and _rounded(value),
        interval and list(map(_rounded, interval)),
    )


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
