"""Adaptive sequential subspace importance sampling (ASSIS).

Algorithm 5.2 of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
representations for reliability analysis" (2022), whose lines and equations the comments give. Its Algorithm 5.1 is
`learning.loop`. SIS runs in the surrogate's subspace: across it, every density here is standard normal.

`options.as_printed` marks each place where our defaults choose another part. The manual gives the reasons.
"""

import math
from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from kslib.arrays import Array, Indices
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, lognormal_interval
from kslib.estimation.task import Task
from kslib.learning.candidates import Candidates
from kslib.learning.conclusion import conclude, without_surrogate
from kslib.learning.criteria import FreshCalls
from kslib.learning.enrichment import SHORTLIST, best_of_k_means, near_surface
from kslib.learning.exploration import exploring
from kslib.learning.loop import ActiveLearning, Learned
from kslib.learning.metamodel import Metamodel
from kslib.learning.pls_pce import GOOD_FIT, PlsPceFitter, PlsPceMetamodel, can_fit, draw_first_design
from kslib.methods.options import AssisOptions, SsisOptions
from kslib.methods.verified import solve_with_surrogate
from kslib.sampling import sis
from kslib.sampling.clusters import best_of_clusters
from kslib.sampling.levels import Level, first_level
from kslib.surrogates.pls.fitting import Settings

_MANY_INPUTS = 32
_UNVERIFIED_CALLS_PER_INPUT = 0.3  # on the surface: with no check to correct it, a fit in many inputs needs more


def solve(task: Task, options: AssisOptions) -> Estimate:
    # In many inputs the stages alone need fewer calls. Any option but `batch` asks for Algorithm 5.2.
    is_default = options.model_dump() == AssisOptions(batch=options.batch).model_dump()
    if is_default and task.g.dimension > _MANY_INPUTS:
        return solve_with_surrogate(replace(task, batch=options.batch or task.batch), None)
    return solve_with_surrogate(task, Assis(task, options))


class SubspaceSampling:
    """Algorithm 5.2, with its active learning left open. Each call goes on from the surrogate of the one before."""

    advice: str
    """For a run that does not converge."""

    def __init__(self, task: Task, options: SsisOptions) -> None:
        self.task, self.options = task, options
        settings = Settings(**{field.name: getattr(options, field.name) for field in fields(Settings)})
        self.fit = PlsPceFitter(settings)

    def __call__(self, design: ExperimentalDesign) -> Estimate:
        task, options, self.design = self.task, self.options, design
        resumed, fresh = design.has_failure, FreshCalls(design)
        first_size = options.initial_samples or (self.level_size if options.as_printed else None)
        suited = draw_first_design(task, design, self.fit, first_size)  # lines 9 to 12, for i = 1
        if not can_fit(design):
            flat = design.remaining and len(design) and (design.g > 0).all()
            return Estimate("no_failure_found", 0.0, warnings=(self.advice,)) if flat else without_surrogate(design)
        levels, last_samples = self._follow_levels() if suited and not resumed else (None, None)
        learned = self.learn_on_surface(fresh, suited, last_samples)  # line 24
        if options.as_printed:
            learned = replace(learned, candidates=self.sis_estimate(learned.surrogate, levels))  # line 26
        return self._conclude(learned, fresh.misplaced)

    def _follow_levels(self) -> tuple[int, Array | None]:
        """Lines 7 to 23. Returns M and, for the printed line 24, the last level's samples as whole points."""
        task, design, options = self.task, self.design, self.options
        for i in range(1, options.max_levels + 1):
            surrogate = self.fit(design.usable()).surrogate  # line 14
            level = self._run_sis(self.fit(design.usable()), i - 1)  # lines 6 and 15
            u = surrogate.lift(level.u, task.rng)
            if i > 1 or options.as_printed:  # our first design is as large as the first fit needs
                self.learn_in_level(u)  # line 16
            surrogate = self.fit(design.usable()).surrogate
            level = sis.revalued(level, surrogate.project(u), surrogate(u))  # line 17
            level = sis.step(
                level, surrogate.predict, task.rng, options.weight_cov, options.burn_in
            )  # lines 18 to 21
            task.report("level", level.pf or None, level=i, directions=level.u.shape[1])
            last = sis.finished(level, options.weight_cov) or level.log_mass < sis.NEGLIGIBLE_LOG_MASS  # line 22
            last = last or not design.remaining
            if not (last and options.as_printed):
                drawn = level.u[task.rng.permutation(len(level.u))[: self.level_size]]
                design.evaluate_affordable(surrogate.lift(drawn, task.rng))  # lines 9 to 12, for the next i
            if last:
                break
        return i, surrogate.lift(level.u, task.rng) if options.as_printed else None

    def learn_in_level(self, u: Array) -> None:
        """SSIS does not."""

    def learn_on_surface(
        self, fresh: FreshCalls, suited: bool, u: Array | None
    ) -> Learned[PlsPceMetamodel, Candidates]:
        """Unless the surrogate is `suited` to the problem, it makes no call. It chooses among `u`, if given."""
        raise NotImplementedError

    @property
    def usual_batch(self) -> int:
        """It grows with the design, since a few more points change a large fit little and a refit costs much."""
        return max(4, round(0.8 * math.sqrt(len(self.design))))

    @property
    def level_size(self) -> int:
        """n_E"""
        if self.options.level_samples is not None:
            return self.options.level_samples
        return 5 * self.task.g.dimension if self.options.as_printed else self.usual_level_size

    @property
    def usual_level_size(self) -> int:
        return math.ceil(self.usual_batch / 2)

    def sis_estimate(self, metamodel: PlsPceMetamodel, levels: int | None = None) -> Candidates:
        """Eq. 5.1 after at most so many levels, with the last one's samples."""
        level = self._run_sis(metamodel, levels or self.options.max_levels)
        cov = math.sqrt(level.squared_gains) if level.pf else math.inf
        return Candidates(
            level.u, level.masses, level.g, np.zeros(len(level.g)), level.pf, cov, (level.pf, level.pf)
        )

    def _run_sis(self, metamodel: PlsPceMetamodel, steps: int) -> Level:
        """Algorithm 3.1 on the surrogate, for at most so many steps."""
        options, g, rng = self.options, metamodel.surrogate.predict, self.task.rng
        level = first_level(g, metamodel.model.basis.shape[1], options.samples, rng)
        for _ in range(steps):
            if not sis.finished(level, options.weight_cov):
                level = sis.step(level, g, rng, options.weight_cov, options.burn_in)
        return level

    def _conclude(self, learned: Learned[PlsPceMetamodel, Candidates], misplaced: float | None) -> Estimate:
        """The surrogate has no bounds of its own: they come from the fresh calls, if there were any."""
        candidates = replace(
            learned.candidates, bounds=lognormal_interval(learned.candidates.pf, (misplaced or 0) / 2)
        )
        estimate = conclude(
            self.task, self.design, replace(learned, candidates=candidates), not self.options.as_printed
        )
        estimate = replace(estimate, details=estimate.details | {"misplaced": misplaced})
        if estimate.status == "no_failure_found" and learned.surrogate.model.error > GOOD_FIT:
            estimate = replace(estimate, status="not_converged")
        if learned.status == estimate.status == "not_converged":
            estimate = replace(estimate, warnings=(self.advice,))
        return estimate if misplaced is not None else replace(estimate, cov=None, interval=None)


class Assis(SubspaceSampling):
    options: AssisOptions
    advice = "The limit state does not follow a polynomial in a few directions. Use `method: auto`."

    def learn_in_level(self, u: Array) -> None:
        """Enrich where σ is largest, while it is large beside the values: the first lines of Eq. 5.13 and 5.14."""
        options = self.options
        pool = _Pool(u if options.as_printed else self.task.rng.permutation(u)[: self._shortlist], self._best)

        def criterion(metamodel: PlsPceMetamodel, deviations: Array) -> bool:
            # The printed mean of Ĝ passes through zero in late levels, so we take that of |Ĝ|.
            size = float(np.abs(metamodel.surrogate(u)).mean())
            size = size if options.as_printed else max(size, metamodel.model.scale / 2)
            return bool(deviations.max(initial=0) <= options.tolerance * size)

        loop = ActiveLearning(self.fit, lambda metamodel: metamodel.deviation(pool.u), criterion, pool.take)
        if options.as_printed:
            loop.run(self.design, max_steps=options.max_steps)
        else:
            loop.run(self.design, max_added=max(self._batch, self.usual_batch))

    def learn_on_surface(
        self, fresh: FreshCalls, suited: bool, u: Array | None
    ) -> Learned[PlsPceMetamodel, Candidates]:
        """Enrich where σ/|Ĝ| is largest, until pf is steady: the second lines of Eq. 5.13 and 5.14."""
        task, design, options = self.task, self.design, self.options
        history: list[Candidates] = []
        pool = None if u is None else _Pool(u, self._best)

        def criterion(metamodel: Metamodel, candidates: Candidates) -> bool:
            fresh.update(metamodel, candidates)
            task.report("learning", candidates.pf, directions=candidates.z.shape[1], misplaced=fresh.misplaced)
            history.append(replace(candidates, z=candidates.z[:0]))
            if len(history) < 2 or min((last := history[-2]).pf, candidates.pf) == 0:
                return False
            change = abs(candidates.pf - last.pf) / candidates.pf
            if options.as_printed:
                return change <= options.tolerance
            enough = task.verify or len(fresh) >= _UNVERIFIED_CALLS_PER_INPUT * task.g.dimension
            noise = 2 * math.hypot(last.cov, candidates.cov)
            return change <= max(options.tolerance, noise) and enough and fresh.agree(task.target_cov)

        def select(metamodel: PlsPceMetamodel, candidates: Candidates) -> Array:
            nonlocal pool
            if not options.as_printed:
                if fresh.hopeless:
                    return design.u[:0]
                pool = _Pool(
                    metamodel.surrogate.lift(near_surface(candidates, self._shortlist, task.rng), task.rng),
                    self._best,
                )
            pool = pool or _Pool(metamodel.surrogate.lift(candidates.z, task.rng), self._best)
            sizes = np.abs(metamodel.surrogate(pool.u)) + 1e-12 * metamodel.model.scale
            return pool.take(metamodel, metamodel.deviation(pool.u) / sizes)

        if options.as_printed:
            loop = ActiveLearning(self.fit, self.sis_estimate, criterion, select)
        else:
            loop = exploring(task, design, self.fit, criterion, select)
        return loop.run(design, max_steps=options.max_steps * suited)

    def _best(self, z: Array, scores: Array) -> Indices:
        """Lines 8 to 11 of Algorithm 5.1: the rows that score highest in each of n_add clusters in the subspace."""
        best = best_of_k_means if self.options.as_printed else best_of_clusters
        return best(z, scores, self._batch, self.task.rng)

    @property
    def _batch(self) -> int:
        return self.options.batch or self.usual_batch

    @property
    def _shortlist(self) -> int:
        return max(SHORTLIST, 8 * self._batch)


class _Pool:
    """U_pool: whole points (n, d), from which those that are taken are removed (line 14 of Algorithm 5.1)."""

    def __init__(self, u: Array, best: Callable[[Array, Array], Indices]) -> None:
        self.u, self._best = u, best

    def take(self, metamodel: PlsPceMetamodel, scores: Array) -> Array:
        rows = self._best(metamodel.surrogate.project(self.u), scores)
        taken, self.u = self.u[rows], np.delete(self.u, rows, axis=0)
        return taken
