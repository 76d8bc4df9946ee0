"""The interface of every copula, and what can be derived from a few formulas."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._core.hypotheses import Hypothesis
from skcopula._core.parameters import ParametricModel
from skcopula._core.parts import is_outdated, unchecked
from skcopula._utils.arguments import check_count, check_dim, check_number
from skcopula._utils.arrays import Array, Data, IntArray
from skcopula._utils.seeds import Seed, open_uniforms
from skcopula.copulas._checks import checked
from skcopula.copulas._derivatives import Derivatives, numerical_derivatives
from skcopula.copulas._nulls import find_independence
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
    `n_uniforms` with `from_uniforms` for SMM and sampling. `logpdf_derivatives`, `conditional_cdf`
    and `conditional_ppf` follow numerically from `logpdf`, unless you define them too.

    A dependence measure is a number where all pairs share it by construction, and otherwise a
    matrix. A copula without `dim` evaluates in the dimension of its argument and draws pairs.
    """

    dim: int | None = None
    # Names the compiled code that vines and the panel test may use in place of the formulas.
    _kernel_name: ClassVar[str | None] = None
    # Whether the parameters may be unidentified even with more moments than parameters.
    _has_latent_factors = False
    _shortcuts: ClassVar = {
        **dict.fromkeys(
            ["logpdf_derivatives", "conditional_cdf", "conditional_ppf", "_kernel_name"],
            ("logpdf",),
        ),
        **dict.fromkeys(
            ["_conditional_quantiles", "_marginal_logpdf", "_hessian", "_evaluator"], ("logpdf",)
        ),
        "_simulator": ("from_uniforms",),
    }

    def __dir__(self) -> list[str]:
        # scikit-learn's version evaluates every property, and some raise while a parameter is free.
        return list(object.__dir__(self))

    def logpdf(self, U: Data) -> Array:
        """Return the log density of each row of `U`, clipped to [1e-10, 1 - 1e-10]."""
        raise NotImplementedError(f"{type(self).__name__} has no density: define logpdf.")

    def pdf(self, U: Data) -> Array:
        """Return the density of each row of `U`."""
        return np.exp(self.logpdf(U))

    def cdf(self, U: Data) -> Array:
        """Return the distribution function at each row of `U`."""
        raise NotImplementedError(f"{type(self).__name__} has no distribution function.")

    @checked
    def logpdf_derivatives(self, U: Data, names: Sequence[str] = ()) -> Derivatives:
        """Return the log density and its derivatives in the named parameters and in `U`.

        They have the shapes (n,), (n, len(names)) and (n, dim).
        """
        return numerical_derivatives(self, U, names)

    @checked
    def conditional_cdf(self, U: Data, *, given: int = 0) -> Array:
        """Return the distribution function of one variable of a pair, given the other.

        `given` is the position of the column that is conditioned on. For a row (u, v), 0 gives
        P(V <= v | U = u), and 1 gives P(U <= u | V = v).
        """
        return traced_cdf(self, U, 1 - given)

    @checked
    def conditional_ppf(self, U: Data, *, given: int = 0) -> Array:
        """Return the quantile of one variable of a pair, given the other.

        Column `given` is conditioned on, and the other holds the level. For a row (u, p), 0 gives
        the v with P(V <= v | U = u) = p. For a row (p, v), 1 gives the matching u.
        """
        return traced_quantiles(self, U, 1 - given, U[:, [1 - given]])[:, 0]

    @property
    def n_uniforms(self) -> int:
        """The number of independent uniforms behind one draw."""
        return self._dim

    def from_uniforms(self, V: Data) -> Array:
        """Turn independent uniforms of shape (n, n_uniforms) into n draws."""
        raise NotImplementedError(f"{type(self).__name__} cannot draw: define from_uniforms.")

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

    # What estimators ask besides. Each has a default, on which a family may improve.

    def _has_formula(self, name: str) -> bool:
        """Tell whether the copula has its own method `name`, written for its present density."""
        is_default = getattr(getattr(self, name), "__func__", None) is getattr(Copula, name)
        return not (is_default or is_outdated(type(self._original), name, ["logpdf"], Copula))

    def _implied(self, measures: Sequence[Measure], pairs: IntArray) -> Array:
        """Return the population `measures` (columns) of each pair of variables (rows)."""
        raise NotImplementedError(f"{type(self).__name__} has no exact dependence measures.")

    def _conditional_quantiles(self, U: Array, column: int, levels: Array) -> Array:
        """Return a column's quantiles (rows) given the other columns."""
        if U.shape[1] > 2 or not self._has_formula("conditional_ppf"):
            return traced_quantiles(self, U, column, np.tile(levels, (len(U), 1))).T
        asked = np.tile(U, (len(levels), 1))
        asked[:, column] = np.repeat(levels, len(U))
        quantiles = unchecked(self.conditional_ppf)(asked, given=1 - column)
        return np.reshape(quantiles, (len(levels), -1))

    def _marginal_logpdf(self, pair: list[int], U: Array) -> Array | None:
        """Return the log density of two of the variables, if there is a formula for it."""
        return None

    def _hessian(self, U: Array, names: Sequence[str]) -> Array | None:
        """Return the log-likelihood's second derivatives, where differences would take too long."""
        return None

    def _evaluator(self) -> Any:
        """Return an object that recomputes only what changed since its last call, if that pays."""
        return None

    def _simulator(self, V: Array) -> Simulator:
        """Do once what all parameter values share of turning the uniforms `V` into draws."""
        V = V.view()
        V.flags.writeable = False

        def simulate(copula: Any) -> Array:
            draws = np.asarray(copula.from_uniforms(V), dtype=float)
            if not np.isfinite(draws).all():
                raise ValueError(
                    f"from_uniforms of {copula!r} gave NaN or infinity. Narrow the bounds in its "
                    "free_parameters."
                )
            return np.ascontiguousarray(draws.T)

        return simulate

    def _independence_values(self) -> dict[str, float]:
        """Return the value at which a parameter adds no dependence, for those that have one."""
        return {}

    def _distance_from_null(self, estimates: Any, null: Any) -> Any:
        """Return how far estimates lie from a null value, in the units of their standard errors."""
        return estimates - null

    def _hypotheses(
        self, estimates: Sequence[Parameter], errors: Mapping[str, float]
    ) -> dict[str, Hypothesis]:
        """Return what a summary tests of these fitted parameters, given their standard errors."""
        nulls, found = self._independence_values(), {}
        for p in estimates:
            null = nulls.get(p.name, np.nan) if nulls else find_independence(self, p)
            found[p.name] = Hypothesis(p.bounds, null, self._distance_from_null(p.value, null))
        return found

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

    def _check_fit_size(self, n_columns: int) -> None:
        """Refuse a fit to so many columns that even listing the parameters would take long."""

    def _for_data(self, U: Array) -> Self:
        """Return this copula with whatever the data select, other than parameters, filled in."""
        return self

    @property
    def _dim(self) -> int:
        return 2 if self.dim is None else check_dim(self.dim)

    @property
    def _original(self) -> Any:
        """The object that the user gave, which differs if it has no base class."""
        return self

    @property
    def _awaits_selection(self) -> bool:
        """Whether `_for_data` has something to fill in."""
        return False

    @property
    def _is_cdf_slow(self) -> bool:
        """Whether the distribution function is an integral over several variables."""
        return False

    @property
    def _observed_factors(self) -> list[tuple[str, Any]]:
        return []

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
