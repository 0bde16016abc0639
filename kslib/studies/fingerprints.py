"""Fingerprints: of a model, which decides whose calls are true, and of all else, which decides which are asked."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kslib.calls.ledger.used_files import UsedFiles
from kslib.calls.problem import Problem
from kslib.expressions.expression import Expression
from kslib.inputs.space import InputSpace
from kslib.models.manual import Manual
from kslib.models.model import Footprint
from kslib.models.program import Program
from kslib.spec.models import Spec
from kslib.spec.variables import Variable

# Runs that differ only in these keep to one path for as long as they can.
_NO_SETTINGS = {
    "name",
    "description",
    "reference",
    "require",
    "max_calls",
    "target_cov",
    "seed",
    "model",
    "design",
    "if_predictive",
}


@dataclass(frozen=True)
class Identity:
    """Calls are looked up by their physical values, so the distributions are no part of it."""

    model: str
    given: dict[str, Any]
    """What the model reads: a constant's value, or the shape of a random input."""
    assumed: bool
    """Whether it is taken to read every input. Once the spec says which, that holds for those calls too."""
    released: tuple[str, ...]
    """The fingerprints that journals without `given` may have. Those cover every constant, read or not."""
    footprint: Footprint

    @classmethod
    def of(cls, problem: Problem, last_inputs: Mapping[str, Any] | None = None) -> "Identity":
        """`last_inputs` are those of the folder's last result."""
        model, inputs = problem.model, problem.inputs
        given: dict[str, Any] = {name: [inputs.sizes[name]] for name in problem.reads}
        given |= inputs.constants_among(model.reads) if model.reads_constants else {}
        order = problem.reads if model.reads is None else None
        assumed = isinstance(model, Manual) and model.stated is None
        unread = {name: (last_inputs or {}).get(name) for name in inputs.constants if name not in given}
        released = (_released_fingerprint(problem, each) for each in (inputs.constants, inputs.constants | unread))
        return cls(digest(model.definition, order), given, assumed, tuple(released), model.footprint)

    def made(self, model: str | None, given: dict[str, Any] | None, assumed: bool) -> bool:
        """Whether a journal with that header holds calls of this model."""
        if given is None:
            return model in self.released
        narrowed = assumed and not self.assumed
        return model == self.model and self.given == {
            name: entry for name, entry in given.items() if name in self.given or not narrowed
        }

    def files_in(self, journal: Path) -> UsedFiles:
        return UsedFiles(self.footprint, journal)

    def differences(self, given: dict[str, Any] | None) -> list[str]:
        """What the model reads that is not as in that header."""
        return [name for name, entry in self.given.items() if given and given.get(name) != entry]


def has_named_responses(problem: Problem) -> bool:
    return problem.limit_state is not None and not isinstance(problem.model, Program)


def limit_state_fingerprint(problem: Problem) -> str:
    judge = problem.limit_state
    constants = problem.inputs.constants_among(judge.reads if judge else None)
    return digest(judge and judge.definition, problem.system, *[constants] * bool(judge and constants))


def settings_fingerprint(spec: Spec, problem: Problem, table: str | None) -> str:
    settings = spec.model_dump(mode="json", exclude=_NO_SETTINGS, exclude_defaults=True)
    data = [each.fit.fingerprint for each in spec.distributions.values() if each.fit]
    limit = [spec.require.model_dump()] if spec.require and spec.require.stop_early else []
    reads = problem.model.reads and sorted(problem.model.reads)
    return digest(settings, limit_state_fingerprint(problem), reads, table, *data, *limit)


def support_fingerprint(spec: Spec, inputs: InputSpace) -> str:
    """A sample of one distribution can be reweighted to another only if it could reach all of its values."""
    parts: list[object] = []
    for name, distribution in spec.distributions.items():
        marginal, description, entry = distribution.marginal, distribution.description, spec.inputs[name]
        assert isinstance(entry, Variable)
        parts.append((name, distribution.size, *map(float, marginal.bounds)))
        if distribution.shared:  # a call does not tell under which parameters it was drawn
            parts.append(inputs.token)
        elif entry.field or distribution.conditional:
            read = {other for text in entry.formulas.values() for other in Expression(text).names}
            constants = list(inputs.constants_among(read).values())
            parts += [entry.model_dump(mode="json", exclude_defaults=True), description, constants]
        elif marginal.has_steps:
            kind = [
                description.get(key) for key in ("distribution", "values", "truncate", "shift", "lower", "upper")
            ]
            parts += [kind, [chance > 0 for chance in description.get("probabilities", ())]]
    return digest(*parts)[:16]


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _released_fingerprint(problem: Problem, constants: Mapping[str, Any]) -> str:
    model, inputs = problem.model, problem.inputs
    if not has_named_responses(problem):
        return digest(model.definition, inputs.sizes, constants)
    sizes = [(name, inputs.sizes[name]) for name in inputs.random]
    return digest("responses", model.definition, sizes, inputs.constants_among(model.reads))
