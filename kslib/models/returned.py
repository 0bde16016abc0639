"""What a Python function returned, checked and turned into outputs."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from kslib.arrays import Array
from kslib.errors import ModelError
from kslib.models.model import Outputs
from kslib.models.outputs import ELEMENTS, count_numbers, lengths_of, require_few_enough
from kslib.models.verdicts import g_of_verdicts

Returns = Literal["g", "components", "responses"]

_POINTWISE = "; for a function of one point, set `vectorized: false`"
_VERDICT = ", unless `limit_state` says which value is failure: add `fails_if: true` or `fails_if: false`"


@dataclass(frozen=True)
class Returned:
    """Reads the result of the function `target` for `count` points. The arrays are new, and in C order."""

    target: str
    count: int
    vectorized: bool
    fails_if: bool | None = None

    def outputs(self, result: Any, returns: Returns) -> Outputs:
        if returns == "g":
            return {"g": self._g(result)}
        outputs = self._responses(result) if returns == "responses" else self._components(result)
        require_few_enough(count_numbers(lengths_of(outputs)), f"what {self.target} returns")
        return outputs

    def _g(self, result: Any) -> Array:
        if isinstance(result, Mapping):
            raise self._error(f"{type(result).__name__}: add `system` to the spec")
        array, count = self._numbers(result, "", "real values of g"), self.count
        if array.shape not in ((count,), (count, 1)) and not (count == 1 and array.ndim == 0):
            wanted = f"shape ({count},)" if self.vectorized else "one number"
            mend = _POINTWISE if array.ndim == 0 else ""
            if array.shape[:-1] == ((count,) if self.vectorized else ()) and array.ndim:
                mend = "; if these are components, add `system: series` or `parallel`"
            raise self._error(f"shape {array.shape}, not {wanted}{mend}")
        return array.reshape(count)

    def _components(self, result: Any) -> Outputs:
        if isinstance(result, Mapping):
            parts = {
                str(name): self._array(part, f" for `{name}`", "real values of g") for name, part in result.items()
            }
            if not parts:
                raise self._error("an empty dict: a `system` needs components")
            return {name: part[:, 0] if part.shape[1:] == (1,) else part for name, part in parts.items()}
        if (array := self._array(result, "", "real values of g")).ndim == 1:
            wanted = "an (n, m) array" if self.vectorized else "a list"
            raise self._error(f"one number a point: a `system` needs a dict of components, or {wanted} of them")
        return {ELEMENTS: array}

    def _responses(self, result: Any) -> Outputs:
        if not isinstance(result, Mapping) or not result:
            what = "an empty dict" if isinstance(result, Mapping) else type(result).__name__
            what = "None" if result is None else what
            raise self._error(f"{what}: a `model` returns its responses by name, as in {{'sag': sag}}")
        return {  # named as a formula reads names
            unicodedata.normalize("NFKC", str(name)): self._array(
                part, f" for `{name}`", "real numbers", kinds="fiub"
            )
            for name, part in result.items()
        }

    def _array(self, part: Any, label: str, noun: str, kinds: str = "fiu") -> Array:
        """Of shape (count,) or (count, m)."""
        array, count = self._numbers(part, label, noun, kinds), self.count
        shape = array.shape
        if count == 1 and (array.ndim == 0 or (array.ndim == 1 and not self.vectorized)):
            array = array[None]
        if array.ndim in (1, 2) and len(array) == count and array.size:
            return array
        wanted = f"shape ({count},) or ({count}, m)" if self.vectorized else "one number or a list of them"
        mend = "; the points come first, so transpose it" if self.vectorized and shape[1:] == (count,) else ""
        raise self._error(f"shape {shape}{label}, not {wanted}{mend if shape else _POINTWISE}")

    def _numbers(self, part: Any, label: str, noun: str, kinds: str = "fiu") -> Array:
        try:
            array = np.asanyarray(part)
        except (ValueError, TypeError):
            array = np.asarray(None)
        if self.fails_if is not None:
            noun, kinds = "true or false, or 1 or 0", "fiub"
        if array.dtype.kind not in kinds:
            what = "None" if part is None else f"{type(part).__name__} of type {array.dtype}"
            mend = _VERDICT if array.dtype.kind == "b" else ""
            raise self._error(f"{what}{label}; it must return {noun}{mend}")
        # A sum over a row rounds differently in another order, and the ledger gives rows back in this one.
        numbers = np.asarray(np.ma.filled(array.astype(float, order="C"), np.nan))
        return (
            numbers
            if self.fails_if is None
            else np.asarray(g_of_verdicts(numbers, self.fails_if, self.target, label))
        )

    def _error(self, what: str) -> ModelError:
        return ModelError(f"{self.target} returned {what}")
