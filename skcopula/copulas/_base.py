"""The interface of every copula, and what can be derived from a few formulas."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from skcopula._core.parameters import ParametricModel, check_names
from skcopula._core.tables import CLIP, read_table, unit_values
from skcopula._utils.arguments import check_choice, check_count, check_number
from skcopula._utils.arrays import Array, Data, IntArray
from skcopula._utils.seeds import Seed, open_uniforms
from skcopula.copulas._derivatives import Derivatives, numerical_derivatives
from skcopula.copulas._traced import traced_cdf, traced_quantiles

# "spearman", "kendall", "blomqvist", "gini", "lower_tail", "upper_tail", or a quantile level.
Measure: TypeAlias = str | float
# Maps a fully specified copula to draws, a row per variable, on any increasing scale.
Simulator: TypeAlias = Callable[[Any], Array]


class TailDependence(NamedTuple):
    """The limits of quantile dependence at 0 and at 1."""

    lower: float | Array
    upper: float | Array


class Copula(ParametricModel):
    """Base class of the copulas.

    To add a family, define `free_parameters`, then `logpdf` for the likelihood estimators, and
    `n_uniforms` with `from_uniforms` for SMM and sampling.

    A dependence measure is a number where all pairs share it by construction, and otherwise a
    matrix. A copula without `dim` evaluates in the dimension of its argument and draws pairs.
    """

    dim: int | None = None

    def __dir__(self) -> list[str]:
        # scikit-learn's version evaluates every property, and some raise while a parameter is free.
        return list(object.__dir__(self))

    def logpdf(self, U: Data) -> Array:
        """Return the log density of each row of `U`, clipped to [1e-10, 1 - 1e-10]."""
        copula, values = self._read(U)
        return copula._logpdf(values)

    def pdf(self, U: Data) -> Array:
        """Return the density of each row of `U`."""
        return np.exp(self.logpdf(U))

    def cdf(self, U: Data) -> Array:
        """Return the distribution function at each row of `U`."""
        copula, values = self._read(U)
        return copula._cdf(values)

    def logpdf_derivatives(self, U: Data, names: Sequence[str] = ()) -> Derivatives:
        """Return the log density and its derivatives in the named parameters and in `U`.

        They have the shapes (n,), (n, len(names)) and (n, dim).
        """
        copula, values = self._read(U)
        known = [parameter.name for parameter in copula._parameters()]
        check_names(names, known or names, type(self).__name__)
        return copula._derivatives(values, names)

    def conditional_cdf(self, U: Data, *, given: int = 0) -> Array:
        """Return the distribution function of one variable of a pair, given the other.

        `given` is the position of the column that is conditioned on. For a row (u, v), 0 gives
        P(V <= v | U = u), and 1 gives P(U <= u | V = v).
        """
        copula, values = self._read_pair(U, given)
        return copula._conditional_cdf(values, int(given))

    def conditional_ppf(self, U: Data, *, given: int = 0) -> Array:
        """Return the quantile of one variable of a pair, given the other.

        Column `given` is conditioned on, and the other holds the level. For a row (u, p), 0 gives
        the v with P(V <= v | U = u) = p. For a row (p, v), 1 gives the matching u.
        """
        copula, values = self._read_pair(U, given)
        return np.clip(copula._conditional_ppf(values, int(given)), CLIP, 1 - CLIP)

    @property
    def n_uniforms(self) -> int:
        """The number of independent uniforms behind one draw."""
        return self._dim

    def from_uniforms(self, V: Data) -> Array:
        """Turn independent uniforms of shape (n, n_uniforms) into n draws."""
        self._check_specified()
        table = read_table(V, "V")
        if table.values.shape[1] != self.n_uniforms:
            raise ValueError(
                f"V needs n_uniforms = {self.n_uniforms} columns; it has {table.values.shape[1]}."
            )
        return np.clip(self._from_uniforms(unit_values(table)), CLIP, 1 - CLIP)

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Return `n_samples` draws, a row each."""
        shape = (check_count("n_samples", n_samples), self.n_uniforms)
        return self.from_uniforms(open_uniforms(random_state, shape))

    def kendall_tau(self) -> float | Array:
        """Return Kendall's tau."""
        return self._measure("kendall")

    def spearman_rho(self) -> float | Array:
        """Return Spearman's rho."""
        return self._measure("spearman")

    def blomqvist_beta(self) -> float | Array:
        """Return Blomqvist's beta, 4 C(1/2, 1/2) - 1."""
        return self._measure("blomqvist")

    def gini_gamma(self) -> float | Array:
        """Return Gini's gamma, ``2 E(|U + V - 1| - |U - V|)``."""
        return self._measure("gini")

    def quantile_dependence(self, q: float | Sequence[float] | Array) -> float | Array:
        """Return P(U <= q | V <= q) for q up to 1/2, and P(U > q | V > q) above it.

        Several levels add a first axis to the result.
        """
        levels = [check_number("q", level, 0, 1) for level in np.ravel(q).tolist()]
        return self._measures(levels) if np.ndim(q) else self._measure(levels[0])

    def tail_dependence(self) -> TailDependence:
        """Return the coefficients of lower and upper tail dependence."""
        return TailDependence(self._measure("lower_tail"), self._measure("upper_tail"))

    # The formulas that a family supplies. Each may assume that every parameter has a valid value,
    # and that its array is C-ordered float64 strictly inside (0, 1), with the right columns.
    # It may be the caller's own array, so a formula neither writes to it nor returns a view of it.

    def _logpdf(self, U: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} has no density: define logpdf.")

    def _cdf(self, U: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} has no distribution function.")

    def _from_uniforms(self, V: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} cannot draw: define from_uniforms.")

    def _implied(self, measures: Sequence[Measure], pairs: IntArray) -> Array:
        """Return the population `measures` (columns) of each pair of variables (rows)."""
        raise NotImplementedError(f"{type(self).__name__} has no exact dependence measures.")

    # Defaults that a family may improve on.

    def _derivatives(self, U: Array, names: Sequence[str]) -> Derivatives:
        return numerical_derivatives(self, U, names)

    def _conditional_cdf(self, U: Array, given: int) -> Array:
        return traced_cdf(self, U, 1 - given)

    def _conditional_ppf(self, U: Array, given: int) -> Array:
        return traced_quantiles(self, U, 1 - given, U[:, [1 - given]])[:, 0]

    def _conditional_quantiles(self, U: Array, column: int, levels: Array) -> Array | None:
        """Return a column's quantiles (rows) given the other columns, if there is a formula."""
        if U.shape[1] > 2 or type(self)._conditional_ppf is Copula._conditional_ppf:
            return None
        asked = np.tile(U, (len(levels), 1))
        asked[:, column] = np.repeat(levels, len(U))
        return self._conditional_ppf(asked, 1 - column).reshape(len(levels), -1)

    def _hessian(self, U: Array, names: Sequence[str]) -> Array | None:
        """Return the log-likelihood's second derivatives, where differences would take too long."""
        return None

    def _simulator(self, V: Array) -> Simulator:
        """Do once what all parameter values share of turning the uniforms `V` into draws."""
        return lambda copula: np.ascontiguousarray(copula.from_uniforms(V).T)

    def _guesses(self, U: Array) -> dict[str, float]:
        """Return quick estimates of the free parameters, as starts for a search."""
        return {}

    def _column_classes(self) -> IntArray:
        """Number the variables from 0 so that those with one number are exchangeable."""
        return np.zeros(self._dim, dtype=np.intp)

    def _group_labels(self) -> list[str] | None:
        """Return each variable's group, if the copula has groups."""
        return None

    def _identifying_pairs(self) -> str:
        """Return the coarsest averaging over pairs under which moments identify the parameters."""
        alike = len(self.free_parameters()[0]) < 2 or (
            self._parameters() and not self._column_classes().any()
        )
        return "all" if alike else "each"

    def _for_columns(self, columns: Sequence[str]) -> Self:
        """Return a copy for data with these columns."""
        if self.dim is not None and self.dim != len(columns):
            raise ValueError(
                f"{type(self).__name__} has dim={self.dim}, but the data have {len(columns)} "
                "columns. Change dim, or leave it None."
            )
        return self._replace(dim=len(columns))

    def _for_data(self, U: Array) -> Self:
        """Return this copula with whatever the data select, other than parameters, filled in."""
        return self

    @property
    def _dim(self) -> int:
        return 2 if self.dim is None else check_count("dim", self.dim, 2)

    def _read(self, U: Data) -> tuple[Self, Array]:
        """Return this copula in the dimension of `U`, and the clipped rows."""
        if np.ndim(U) == 1:
            U = np.reshape(np.asarray(U), (1, -1))
        table = read_table(U, "U", min_columns=2)
        copula = self._for_columns(table.columns)
        copula._check_specified()
        return copula, unit_values(table, copy=False)

    def _read_pair(self, U: Data, given: int) -> tuple[Self, Array]:
        check_choice("given", given, (0, 1))
        copula, values = self._read(U)
        if values.shape[1] != 2:
            raise ValueError(f"Conditioning is for pairs, but U has {values.shape[1]} columns.")
        return copula, values

    def _measure(self, measure: Measure) -> float | Array:
        value = self._measures([measure])[0]
        return value if np.ndim(value) else float(value)

    def _measures(self, measures: Sequence[Measure]) -> Array:
        self._check_specified()
        classes = self._column_classes()
        if len(classes) == 2 or not classes.any():
            return self._implied(measures, np.array([[0, 1]]))[0]
        pairs, kind_of_pair = distinct_pairs(classes)
        matrices = self._implied(measures, pairs).T[:, kind_of_pair]
        matrices[:, np.eye(len(classes), dtype=bool)] = 1.0
        return matrices


def distinct_pairs(classes: IntArray) -> tuple[IntArray, IntArray]:
    """Return one pair of variables for each pair of classes, and a matrix of who stands for whom.

    Entry (i, j) of the matrix is the row of the pair that has the same copula as i and j, up to
    their order, which no measure depends on. Its diagonal has no meaning.
    """
    first, second = np.triu_indices(len(classes), 1)
    low, high = np.sort([classes[first], classes[second]], axis=0)
    _, chosen, kinds = np.unique(low * len(classes) + high, return_index=True, return_inverse=True)
    kind_of_pair = np.zeros((len(classes), len(classes)), dtype=np.intp)
    kind_of_pair[first, second] = kind_of_pair[second, first] = kinds
    return np.column_stack([first[chosen], second[chosen]]), kind_of_pair
