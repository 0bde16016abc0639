"""The `correlation` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kslib.options import Section
from kslib.spelling import lowercase

MAX_CORRELATED = 2000
Family = Literal["gaussian", "student", "gumbel", "clayton", "frank"]


def _family_name(name: Any) -> Any:
    return (
        {"normal": "gaussian", "gauss": "gaussian", "t": "student"}.get(name.lower(), name.lower())
        if isinstance(name, str)
        else name
    )


class Correlation(Section):
    """A copula, from `pairs` or from a `matrix`."""

    kind: Annotated[Literal["pearson", "spearman", "kendall", "copula"], BeforeValidator(lowercase)]
    """The correlation of the variables themselves or of their ranks, or the copula's own parameter."""
    copula: Annotated[Family, BeforeValidator(_family_name)] = "gaussian"
    """Student's joins both tails, Gumbel's the upper one, Clayton's the lower one, and Frank's neither."""
    dof: float | None = Field(None, ge=1, le=1000)
    """Student's degrees of freedom. With fewer, inputs are more often extreme together."""
    pairs: tuple[tuple[str, str, float], ...] | None = None
    """Entries such as [R, S, 0.3]. An element of a vector is written "P[0]"."""
    inputs: tuple[str, ...] | None = None
    """The inputs that the rows of `matrix` stand for. The default is every random input, in order."""
    matrix: tuple[tuple[float, ...], ...] | None = Field(None, min_length=1, max_length=MAX_CORRELATED)
    """A symmetric matrix with ones on its diagonal. A vector takes a row for each element."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.pairs is None) == (self.matrix is None):
            raise ValueError("give one of `pairs` and `matrix`")
        if (self.dof is None) == (self.copula == "student"):
            raise ValueError("`dof` goes with `copula: student`, and that needs it")
        if self.matrix is None:
            if self.inputs is not None:
                raise ValueError("`inputs` names the rows of a `matrix`; `pairs` name their own")
            return self
        matrix = self.matrix
        for i, row in enumerate(matrix):
            if len(row) != len(matrix):
                hint = "; a decimal comma splits a number in two" if len(row) > len(matrix) else ""
                raise ValueError(f"the matrix has {len(matrix)} rows, but {len(row)} entries in row {i + 1}{hint}")
            if row[i] != 1:
                raise ValueError(f"the matrix must have 1 on its diagonal, but row {i + 1} has {row[i]:g}")
            for j in range(i):
                if abs(row[j] - matrix[j][i]) > 1e-9:
                    raise ValueError(
                        f"the matrix is not symmetric: row {i + 1}, column {j + 1} is {row[j]:g}, "
                        f"but row {j + 1}, column {i + 1} is {matrix[j][i]:g}"
                    )
        return self
