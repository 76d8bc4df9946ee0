"""The copula's part of the likelihood: by its own derivatives, or by differences."""

from typing import Any

import numpy as np

from skcopula._core.parts import unchecked
from skcopula._core.search_space import SearchSpace
from skcopula._utils.arrays import Array, IntArray
from skcopula.copulas import Derivatives, as_copula, in_parameters, numerical_slopes


class CopulaTerm:
    """The log density of the copula in `space`, as a function of its free parameters and of `U`.

    If `incremental`, a copula that can do so keeps its last evaluation, at some cost in memory,
    and redoes only what a change reaches.
    """

    def __init__(self, space: SearchSpace, incremental: bool = False) -> None:
        self.space, self._evaluator = space, space.model._evaluator() if incremental else None
        self._has_formula = space.model._has_formula("logpdf_derivatives")
        self._copula: tuple[Array, Any] | None = None
        # The covariance begins where the search ended, and one density can take a second.
        self._last: tuple[Array, Array, list[str], Derivatives] | None = None

    def at(self, values: Array) -> Any:
        """Return the copula with these values."""
        if self._copula is None or not np.array_equal(values, self._copula[0]):
            self._copula = values.copy(), as_copula(self.space.model_with(values))
        return self._copula[1]

    def logpdf(self, U: Array, values: Array) -> Array:
        """Return the log density of each row."""
        if self._evaluator is not None:
            return self._evaluator.logpdf(U, self._named(values))
        logpdf = np.asarray(unchecked(self.at(values).logpdf)(U), dtype=float)
        if logpdf.shape != (len(U),):
            raise ValueError(
                f"The copula's logpdf must return one value per row, shape {(len(U),)}; "
                f"got {logpdf.shape}."
            )
        return logpdf

    def derivatives(self, U: Array, values: Array, positions: IntArray, in_u: bool) -> Derivatives:
        """Differentiate in the parameters at `positions`, and at least if `in_u` in `U`."""
        names, last = [self.space.names[k] for k in positions.tolist()], self._last
        if last and U is last[0] and np.array_equal(values, last[1]) and names == last[2]:
            found = last[3]
        elif self._evaluator is not None:
            found = self._evaluator.derivatives(U, self._named(values), names)
        elif self._has_formula:
            found = Derivatives(*unchecked(self.at(values).logpdf_derivatives)(U, names))
        else:
            found = Derivatives(
                self.logpdf(U, values), self._scores(U, values, positions), U[:, :0]
            )
        if in_u and not np.size(found.slopes):
            found = found._replace(slopes=numerical_slopes(self.at(values), U))
        self._last = U, values.copy(), names, found
        return found

    def _scores(self, U: Array, values: Array, positions: IntArray) -> Array:
        named = self._named(values)
        chosen = [self.space.parameters[k]._replace(value=values[k]) for k in positions]
        return in_parameters(
            lambda own: self.logpdf(U, np.array([*(named | own).values()])), chosen
        ).reshape(len(U), -1)

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.space.names, values.tolist(), strict=True))
