"""The Wald statistic of any copula on one sample, and the point that it is measured from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skcopula._core.parameters import check_names
from skcopula._core.search_space import SearchSpace
from skcopula._core.tables import Table
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array, IntArray, kernel_ready
from skcopula.copulas import as_copula, require
from skcopula.joint import Block, Likelihood, copula_search_space, pseudo_covariance

_MAX_ITER = 200
_TOL = 1e-3
# An estimate this close to independence is on it, whatever its variance.
_SAME = 1e-9
# A density from quadrature is this close to 1 at independence.
_FLAT = 1e-3
_SINGULAR = 1e-12


class SingleFit(NamedTuple):
    """A pseudo-maximum likelihood fit. What the sample does not identify is NaN."""

    values: Array
    covariance: Array
    statistic: float
    loglik: float
    converged: bool


class Hypothesis:
    """A copula for some columns, and the values of its parameters that make them independent.

    Attributes
    ----------
    space : SearchSpace
    null : dict
        The tested parameters' values under independence. Any others are nuisances.
    tested : list of int
        Their positions in `space.names`.
    """

    def __init__(
        self, copula: Any, columns: list[str], independence: Mapping[str, float] | None, kind: str
    ) -> None:
        require(copula, ["free_parameters", "with_parameters", "logpdf"], "The test")
        if as_copula(copula)._awaits_selection:
            raise ValueError(
                "A vine chosen from the data has no fixed null. Give its structure and pairs, as "
                "in VineCopula('D', FrankCopula())."
            )
        self.columns, self.kind = columns, kind
        self.space = SearchSpace(as_copula(copula)._for_columns(columns))
        if not self.space.names:
            raise ValueError(f"{copula!r} has no parameter to test. Leave one of them None.")
        self.null = self._own_null() if independence is None else self._given_null(independence)
        self.tested = [self.space.names.index(name) for name in self.null]
        self.centre = np.array(list(self.null.values()))
        if not (self.null and self._is_independent()):
            raise ValueError(
                f"{type(copula).__name__} is not the independence copula at {self.null}. Use a "
                "family that has such a point, as the Gaussian does and the Student does not. For "
                "your own copula, name the point with independence={'parameter': value}."
            )

    @property
    def is_on_boundary(self) -> bool:
        """Tell whether independence is an end of some parameter's range."""
        bounds = self.space.limits.T[self.tested]
        return bool((np.abs(bounds - self.centre[:, None]) < _SAME).any())

    def fit(self, ranks: IntArray) -> SingleFit:
        """Fit doubled ranks, a row per unit, as `PseudoMLE` does. The caller has to warn."""
        data = Table(kernel_ready(ranks.T / (2 * ranks.shape[1] + 2)), self.columns)
        space = copula_search_space(self.space.model, data, None)
        likelihood = Likelihood.on_ranks(space, data)
        block = Block(likelihood, likelihood.checked(space.box.decode(space.start)))
        found = block.climb(_MAX_ITER, _TOL)
        values = block.values(found.point)
        covariance = pseudo_covariance(block, found.point, self.kind, _inverse)
        gap, statistic = space.model._distance_from_null(values[self.tested], self.centre), 0.0
        if np.abs(gap).max() > _SAME:
            statistic = float(gap @ _inverse(covariance[np.ix_(self.tested, self.tested)]) @ gap)
        return SingleFit(values, covariance, statistic, found.loglik, found.converged)

    def squared_distances(self, estimates: Array, variances: Array) -> Array:
        """Return each tested parameter's own Wald statistic. They run along the last axis."""
        gaps = self.space.model._distance_from_null(estimates, self.centre)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(np.abs(gaps) <= _SAME, 0.0, gaps**2 / variances)

    def _own_null(self) -> dict[str, float]:
        values = self.space.model._independence_values()
        return {name: values[name] for name in self.space.names if name in values}

    def _given_null(self, independence: Mapping[str, float]) -> dict[str, float]:
        if not isinstance(independence, Mapping):
            raise ValueError(
                f"independence must be a dict of values by name; got {independence!r}."
            )
        check_names(independence, self.space.names, "independence")
        return {
            name: check_number(f"independence[{name!r}]", independence[name], low, high, "[]")
            for name, low, high in zip(self.space.names, *self.space.limits, strict=True)
            if name in independence
        }

    def _is_independent(self) -> bool:
        starts = dict(zip(self.space.names, self.space.box.decode(self.space.start), strict=True))
        points = np.random.default_rng(0).uniform(0.02, 0.98, (8, len(self.columns)))
        logs = self.space.model.with_parameters({**starts, **self.null}).logpdf(points)
        return bool(np.all(np.abs(logs) < _FLAT))


def _inverse(matrix: Array) -> Array:
    """Invert a symmetric matrix by the sizes of its eigenvalues, or return NaN if it is singular.

    On a bound the likelihood may curve upwards. A resample still needs its statistic there.
    """
    units = np.sqrt(np.abs(np.outer(np.diag(matrix), np.diag(matrix))))
    if np.isfinite(matrix).all() and units.all():
        eigenvalues, vectors = np.linalg.eigh((matrix + matrix.T) / (2 * units))
        if np.abs(eigenvalues).min() > _SINGULAR:
            return vectors / np.abs(eigenvalues) @ vectors.T / units
    return np.full(matrix.shape, np.nan)
