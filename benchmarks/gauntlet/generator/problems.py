"""The generator's problems as specs: each as a black box and, if it has any, with its responses."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..problem import Array, Case, Problem, Spec, Truth
from .composition import compose
from .disguise import draw_disguise
from .features import Features, draw_features


def _rng(seed: int, number: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng([seed, number, purpose])


def features_of(seed: int, number: int) -> Features:
    return draw_features(_rng(seed, number, 1))


class Model:
    def __init__(self, seed: int, number: int) -> None:
        features = features_of(seed, number)
        self.system = compose(features, _rng(seed, number, 2))
        self.disguise = draw_disguise(self.system, features.inputs, _rng(seed, number, 3))
        self._rng = _rng(seed, number, 4)
        self._unmet = self.system.hidden

    def g(self, **inputs: Array) -> Array:
        z = self.disguise.z(inputs, self._rng)
        g = self.system.g(z)
        self._unmet = tuple(part for part in self._unmet if _same(g, self.system.without(part).g(z)))
        return self.disguise.warp(g)

    def responses(self, **inputs: Array) -> dict[str, Array]:
        z = self.disguise.z(inputs, self._rng)
        responses = self.system.responses(z)
        table = np.column_stack(list(responses.values()))
        self._unmet = tuple(
            part
            for part in self._unmet
            if _same(table, np.column_stack(list(self.system.without(part).responses(z).values())))
        )
        return responses

    def problem(self, with_responses: bool) -> Problem:
        spec: Spec = {"inputs": self.disguise.inputs, "on_error": self.system.on_error}
        if with_responses:
            spec |= {"model": {"python": self.responses}, "limit_state": {"expression": self.system.formula()}}
        else:
            spec |= {"limit_state": {"python": self.g}}
        return Problem(spec, {"pf": Truth(self.system.pf())}, (lambda: not self._unmet) if self._unmet else None)


def _same(first: Array, second: Array) -> bool:
    return np.array_equal(first, second, equal_nan=True)


def _problem(seed: int, number: int, with_responses: bool) -> Problem:
    return Model(seed, number).problem(with_responses)


def generated(seed: int, numbers: range, with_responses: bool) -> Iterator[Case]:
    family = "generated-responses" if with_responses else "generated"
    for number in numbers:
        features = features_of(seed, number)
        if features.has_responses or not with_responses:
            inputs = features.inputs + ("listed" in features.columns)
            name = "-".join([f"{seed}.{number}", f"d{inputs}", *features.columns])
            yield Case(family, name, number, partial(_problem, seed, number, with_responses))
