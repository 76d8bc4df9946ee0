"""The Student copula."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import special, stats

from skcopula._core.coordinates import Parameter
from skcopula._core.parts import unchecked
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array
from skcopula.copulas._base import Simulator
from skcopula.copulas._checks import checked
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._correlation import Exchangeable, FullMatrix
from skcopula.copulas._families._elliptical import EllipticalCopula
from skcopula.distributions import (
    student_cdf,
    student_logpdf,
    student_quantile,
    student_scale,
)

# At 500 degrees of freedom no sample of a realistic size tells the copula from the Gaussian.
_SEARCH = (1.0, 500.0)
# The tables and quadratures keep their accuracy over this range.
_DOMAIN = (0.5, 1e6)
_RELATIVE_STEP = 1e-4
_CDF_POINTS = 50_000


class StudentCopula(EllipticalCopula):
    """The copula of a multivariate t law. Its two tails are equally dependent.

    Parameters
    ----------
    corr : None, "exchangeable", float or array of shape (dim, dim), default=None
        As for `GaussianCopula`. Zero correlation is not independence.
    df : float, optional
        Degrees of freedom, from 0.5 to 1e6. None means that they are estimated, between 1 and 500.
    dim : int, optional
        The number of variables. By default that of `corr`, `columns` or the data, and else 2.
    columns : list of str, optional
        Labels for the parameters of a full matrix, as in ``corr[BAC,BK]``.

    Examples
    --------
    >>> round(StudentCopula(0.5, df=4).tail_dependence().lower, 4)
    0.2532
    """

    _kernel_name = "student"

    def __init__(
        self,
        corr: Any = None,
        df: float | None = None,
        *,
        dim: int | None = None,
        columns: Sequence[str] | None = None,
    ) -> None:
        self.corr = corr
        self.df = df
        self.dim = dim
        self.columns = columns

    @property
    def n_uniforms(self) -> int:
        """One uniform for each variable, and a last for the scale that they share."""
        return self._dim + 1

    @property
    def _df(self) -> float:
        return check_number("df", self.df, *_DOMAIN, "[]")

    def _parameters(self) -> list[Parameter]:
        df = None if self.df is None else self._df
        return [*super()._parameters(), Parameter("df", df, 6.0, _SEARCH, scale="reciprocal")]

    def _boundary_hint(self, name: str, value: float) -> str:
        if name != "df":
            return super()._boundary_hint(name, value)
        if value > sum(_SEARCH) / 2:
            return "The data show no tail dependence: GaussianCopula fits as well."
        return "The tails are more dependent than the search allows. Check the data for ties."

    @checked
    def logpdf(self, U: Array) -> Array:
        return _log_density(self._df, self._correlation(), U)

    @checked
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        df, correlation, x = self._df, self._correlation(), self._quantile(U)
        solved, squares, weighted = _solve(df, correlation, x)
        slopes = ((df + 1) * x / (df + x * x) - weighted) * np.exp(-student_logpdf(df, x))
        scores = correlation.scores(solved, weighted) if len(names) else np.empty((len(U), 0))
        if "df" in names:
            step = _RELATIVE_STEP * df
            above, below = (_log_density(df + move, correlation, U) for move in (step, -step))
            scores = np.vstack([scores.T, (above - below) / (2 * step)]).T
        logpdf = _log_ratio(df, x, squares, correlation.log_det)
        return Derivatives(logpdf, self._select(scores, names), slopes)

    def _hessian(self, U: Array, names: Sequence[str]) -> Array | None:
        df, correlation = self._df, self._correlation()
        if not isinstance(correlation, FullMatrix) or list(names) == ["df"]:
            return None
        solved, _, weighted = _solve(df, correlation, self._quantile(U))
        first, second = np.triu_indices(self._dim, 1)
        products = solved[:, first] * weighted[:, second]
        hessian = correlation.hessian(solved, weighted)
        hessian += 2 / (df + self._dim) * (products.T @ products)
        if "df" in names:
            every, step = [*self._pair_names(), "df"], 10 * _RELATIVE_STEP * df
            above, below = (
                unchecked(self._replace(df=df + move).logpdf_derivatives)(U, every).scores.sum(
                    axis=0
                )
                for move in (step, -step)
            )
            hessian = np.pad(hessian, (0, 1))
            hessian[-1] = hessian[:, -1] = (above - below) / (2 * step)
        return self._select(self._select(hessian, names).T, names)

    @checked
    def from_uniforms(self, V: Array) -> Array:
        draws = StudentCopula._simulator(self, V)(self)
        return np.ascontiguousarray(student_cdf(self._df, draws).T)

    def _simulator(self, V: Array) -> Simulator:
        normals = special.ndtri(V.T, order="C")

        def simulate(copula: Self) -> Array:
            draws = copula._correlation().correlate(normals[:-1])
            draws *= student_scale(copula._df, normals[-1])
            return draws

        return simulate

    @checked
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        centre, spread = self._conditional_law(U[:, given])
        return student_cdf(self._df + 1, (self._quantile(U[:, 1 - given]) - centre) / spread)

    @checked
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        centre, spread = self._conditional_law(U[:, given])
        standard = student_quantile(self._df + 1, U[:, 1 - given])
        return student_cdf(self._df, centre + spread * standard)

    def _conditional_quantiles(self, U: Array, column: int, levels: Array) -> Array:
        x, degrees = self._quantile(U), self._df + self._dim - 1
        x[:, column], variance = self._regression(x, column)
        # With the column at its centre, the quadratic form is that of the others alone.
        others = np.einsum("ij,ij->i", x, self._correlation().solve(x))
        spread = np.sqrt(variance * (self._df + others) / degrees)
        standard = student_quantile(degrees, levels)[:, None]
        return student_cdf(self._df, x[:, column] + spread * standard)

    def _conditional_law(self, given: Array) -> tuple[Array, Array]:
        """Return the location and scale of the other variable, a t with one more degree."""
        x, (corr,) = self._quantile(given), self._pair_values()
        return corr * x, np.sqrt((self._df + x * x) * (1 - corr**2) / (self._df + 1))

    def _quantile(self, U: Array) -> Array:
        return student_quantile(self._df, U)

    def _radial_survival(self, squares: Array) -> Array:
        return np.exp(-self._df / 2 * np.log1p(squares / self._df))

    def _joint_cdf(self, x: Array, matrix: Array) -> float:
        if self._df < 1:  # scipy's integral is wrong there, by 0.03 at df = 0.5.
            raise ValueError(
                f"Beyond two dimensions the cdf needs df of at least 1; got {self.df!r}. "
                "Estimate it from sample() instead."
            )
        law = stats.multivariate_t(shape=matrix, df=self._df, allow_singular=True)
        return float(law.cdf(x, maxpts=_CDF_POINTS, random_state=0))

    def _spearman(self, corr: Array) -> Array:
        """Average the Gaussian formula over the scales of three independent draws.

        With gamma variables G, it is 6/pi E asin(corr sqrt(G1/(G0 + G1) G2/(G0 + G2))). The
        trapezoid rule in log(G1/G0) and log(G2/G0) converges geometrically.
        """
        shape = self._df / 2
        logs = np.linspace(-1, 1, 121) * (14 / shape + 8 / np.sqrt(shape))
        first, second = np.triu_indices(len(logs))
        ratios, roots = np.exp(logs), np.sqrt(special.expit(logs))
        exponent = logs[first] + logs[second] - 3 * np.log((1 + ratios[first] + ratios[second]) / 3)
        weights = np.exp(shape * exponent) * np.where(first == second, 1, 2)
        damping = roots[first] * roots[second]
        sums = np.array([weights @ np.arcsin(value * damping) for value in corr])
        return 6 / np.pi * sums / weights.sum()

    def _tail(self, corr: Array) -> Array:
        return 2 * special.stdtr(self._df + 1, -np.sqrt((self._df + 1) * (1 - corr) / (1 + corr)))


def _solve(df: float, correlation: Exchangeable | FullMatrix, x: Array) -> tuple[Array, ...]:
    """Return x R^-1, the squared lengths x R^-1 x', and minus the joint log density's gradient."""
    solved = correlation.solve(x)
    squares = (x * solved) @ np.ones(x.shape[1])
    return solved, squares, solved * ((df + x.shape[1]) / (df + squares))[:, None]


def _log_density(df: float, correlation: Exchangeable | FullMatrix, U: Array) -> Array:
    x = student_quantile(df, U)
    squares = (x * correlation.solve(x)) @ np.ones(x.shape[1])
    return _log_ratio(df, x, squares, correlation.log_det)


def _log_ratio(df: float, x: Array, squares: Array, log_det: float) -> Array:
    """Return the joint log density less the margins', given the squared Mahalanobis lengths."""
    dim = x.shape[1]
    # The ratios of gamma functions as one sum of small terms, which keeps its digits at large df.
    halves = (df + np.arange(dim)) / 2
    constant = np.log(special.poch(halves, 0.5) / special.poch(df / 2, 0.5)).sum() - log_det / 2
    margins = np.log1p(x * x / df) @ np.full(dim, (df + 1) / 2)
    return constant + margins - (df + dim) / 2 * np.log1p(squares / df)
