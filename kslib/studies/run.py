"""One run of one limit state: a spec in, a result and its files out."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from kslib import __version__
from kslib.calls.evaluator import Evaluator
from kslib.calls.problem import Problem
from kslib.calls.shared import Account
from kslib.errors import PathParted, SpecError
from kslib.estimation.task import Task
from kslib.methods.table import LEARNERS
from kslib.processes.threads import one_thread
from kslib.questions.result import Result
from kslib.spec.models import Spec
from kslib.spec.warnings import spec_warnings
from kslib.studies.answer import Answering, conclude, publish
from kslib.studies.building.problem import build_problem
from kslib.studies.folders.log import RunLog
from kslib.studies.folders.observer import Observer
from kslib.studies.folders.outdated import withdraw_answers
from kslib.studies.planning import Reuse
from kslib.studies.start import with_earlier_calls
from kslib.studies.table_of_runs import read_runs
from kslib.studies.workplace import check_arguments, open_evaluator

T = TypeVar("T")
FollowUp = Callable[[Evaluator], Callable[[Result], Result]]
"""Is given the evaluator before its first call, and then adds to the result."""


@dataclass(frozen=True)
class Options:
    """Those of `reliab run` that are no part of the spec."""

    folder: Path | None = None
    workers: int = 1
    scheduler: str | None = None
    resume: bool = False
    fresh: bool = False
    retry_failed: bool = False
    observer: Observer = field(default_factory=Observer)
    data: Path | None = None
    elsewhere: Path | None = None
    """The folder of the result, where `folder` gets only the calls and the log."""
    journalled: bool = True
    home: Path | None = None
    """The command's folder, where `folder` is one part's. The command has locked it."""
    apart: bool = False
    """Whether this is a second opinion, which is given no calls from the other folders."""

    def check(self, spec: Spec) -> None:
        check_arguments(self.workers, self.scheduler, self.resume, self.fresh, self.retry_failed)
        if self.data is not None and spec.method.name not in LEARNERS:
            raise SpecError(
                f"{spec.method.name} learns from no earlier runs: for --data use one of {', '.join(LEARNERS)}"
            )

    @property
    def result_folder(self) -> Path | None:
        return self.elsewhere or self.folder

    @property
    def log(self) -> RunLog:
        return RunLog(self.folder, self.observer)


def run_one(
    spec: Spec, options: Options, follow_up: FollowUp, problem: Problem | None = None, spent: Account | None = None
) -> Result:
    """`problem` is the spec's, if that is built already. `spent` gets the calls, even of a run that stops."""
    start, learns = time.perf_counter(), spec.method.name in LEARNERS
    options.check(spec)
    with one_thread():
        problem = problem or build_problem(spec, remote=options.scheduler is not None)
    runs = None if options.data is None else read_runs(options.data, spec, problem)
    log, cautions = options.log, spec_warnings(spec)

    def solve(g: Evaluator) -> Result:
        answering, earlier, complete = Answering(spec, g, log.on_step, log.on_note, start), 0, follow_up(g)

        def task() -> Task:
            nonlocal earlier
            task = answering.task(g, np.random.default_rng(g.seed))
            task = with_earlier_calls(task, spec, g, runs) if learns else task
            earlier = len(task.earlier.g) if task.earlier else 0
            return task

        try:
            estimate = answering.estimate(task)
        finally:
            if spent is not None:
                spent.calls, spent.reused_calls = g.calls, g.reused_calls
        g.require_a_value()
        result = complete(answering.result(g, estimate, g.failed_calls, earlier))
        return publish(options.result_folder, conclude(result, cautions, log), g, estimate)

    reuse = Reuse(learns=learns, table=runs.fingerprint if runs else None, journalled=options.journalled)
    return with_evaluator(solve, spec, problem, options, reuse, cautions)


def with_evaluator(
    work: Callable[[Evaluator], T],
    spec: Spec,
    problem: Problem,
    options: Options,
    reuse: Reuse,
    cautions: list[str],
) -> T:
    """The work starts again, and learns from the stored calls, if it leaves the path of the run that it resumes."""

    @contextmanager
    def opened(options: Options, reuse: Reuse) -> Iterator[Evaluator]:
        with open_evaluator(
            spec,
            out=options.folder,
            workers=options.workers,
            scheduler=options.scheduler,
            resume=options.resume,
            fresh=options.fresh,
            retry_failed=options.retry_failed,
            observer=options.observer,
            problem=problem,
            reuse=replace(reuse, home=None if options.apart else options.home or options.folder),
            is_locked=options.home == options.folder,
        ) as g:
            yield g

    with suppress(PathParted), opened(options, reuse) as g:
        if options.folder is not None and options.home is None:
            withdraw_answers(options.folder)
        options.log.write(f"reliab {__version__} solves {spec.name} by {spec.method.name} with seed {g.seed}")
        for caution in cautions:  # now, and not only after hours of calls
            options.log.on_note(f"warning: {caution}")
        return work(g)
    paid = g.calls - g.reused_calls
    with opened(replace(options, resume=True, fresh=False, retry_failed=False), replace(reuse, parted=True)) as g:
        g.calls = paid
        return work(g)
