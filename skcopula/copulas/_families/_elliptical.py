"""What the Gaussian and Student copulas share: the argument `corr`, and formulas for pairs."""

import functools
import itertools
from collections.abc import Sequence
from numbers import Real
from typing import Any, Self

import numpy as np

from skcopula._core.coordinates import Coordinates, Parameter, side_by_side
from skcopula._core.labels import are_names, default_columns
from skcopula._core.search import check_size
from skcopula._utils.arguments import check_count, check_dim, check_number
from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.fitting import warn
from skcopula.copulas._base import Copula, Measure
from skcopula.copulas._checks import checked
from skcopula.copulas._families._correlation import (
    Exchangeable,
    FullMatrix,
    mean_correlation,
    standard_scores,
)
from skcopula.copulas._families._elliptical_coordinates import MAX_CORR, PartialCoordinates
from skcopula.copulas._families._small_probabilities import probability_below
from skcopula.copulas._pair_measures import measure_from_cdf, tanh_sinh
from skcopula.exceptions import AccuracyWarning

_ANGLES, _ANGLE_WEIGHTS = tanh_sinh(101, 2.8)
_ROWS_PER_BLOCK = 1024
# A matrix may miss symmetry and a unit diagonal by the rounding of single precision.
_ROUNDING = 1e-6
# scipy's integrals have an absolute error of up to 1e-4, which is too much for less than this.
_SMALL = 0.02
# Naming the pairs of this many variables takes about a second.
_MOST_FREE_DIM = 1000


class EllipticalCopula(Copula):
    """Base of the copulas of elliptical laws, which a family defines by the hooks below."""

    corr: Any
    columns: Sequence[str] | None

    @property
    def _df(self) -> float:
        """The degrees of freedom, which are infinite for the normal."""
        return np.inf

    def _quantile(self, U: Array) -> Array:
        """Return the margin's quantiles."""
        raise NotImplementedError

    def _radial_survival(self, squares: Array) -> Array:
        """Return the chance that the squared length of an uncorrelated pair exceeds `squares`."""
        raise NotImplementedError

    def _joint_cdf(self, x: Array, matrix: Array) -> float:
        """Return the law's distribution function at one point in three or more dimensions."""
        raise NotImplementedError

    def _spearman(self, corr: Array) -> Array:
        raise NotImplementedError

    def _tail(self, corr: Array) -> Array:
        raise NotImplementedError

    # The argument `corr`.

    @property
    def _has_matrix(self) -> bool:
        return not (self.corr is None or isinstance(self.corr, str | Real))

    @property
    def _is_exchangeable(self) -> bool:
        return self._dim == 2 or isinstance(self.corr, str | Real)

    @property
    def _dim(self) -> int:
        sizes = {} if self.dim is None else {"dim": check_dim(self.dim)}
        if self._has_matrix:
            sizes["corr"] = len(self._square())
        if self.columns is not None:
            if np.ndim(self.columns) != 1 or len(self.columns) < 2:
                raise ValueError(f"columns must list two or more labels; got {self.columns!r}.")
            sizes["columns"] = len(self.columns)
        if len(set(sizes.values())) > 1:
            shown = " and ".join(f"{name} gives {size}" for name, size in sizes.items())
            raise ValueError(f"The number of variables is ambiguous: {shown}.")
        return max(sizes.values(), default=2)

    @property
    def _labels(self) -> list[str]:
        labels = getattr(self.corr, "columns", None) if self.columns is None else self.columns
        return default_columns(self._dim) if labels is None else [str(label) for label in labels]

    def _square(self) -> Array:
        """Return a copy of the matrix, with NaN where a correlation is free."""
        if self.corr is None:
            check_count("dim, with a free correlation for each pair,", self._dim, 2, _MOST_FREE_DIM)
            return np.where(np.eye(self._dim), 1.0, np.nan)
        try:
            matrix = np.array(self.corr, dtype=float)
        except (TypeError, ValueError):
            matrix = np.empty(0)
        if matrix.ndim != 2 or not 2 <= len(matrix) == matrix.shape[1]:
            raise self._unknown_corr()
        return matrix

    def _unknown_corr(self) -> ValueError:
        return ValueError(
            f"corr must be None, 'exchangeable', a number or a square matrix; got {self.corr!r}."
        )

    def _pair_values(self) -> Array:
        """Validate `corr` and return one value, or one per pair, with NaN for a free one."""
        if isinstance(self.corr, str):
            if self.corr != "exchangeable":
                raise self._unknown_corr()
            return np.array([np.nan])
        if isinstance(self.corr, Real):
            return np.array([check_number("corr", self.corr, -1 / (self._dim - 1), 1)])
        matrix = self._square()
        values = matrix[np.triu_indices(len(matrix), 1)]
        if not np.allclose(matrix, _filled(values, len(matrix)), 0, _ROUNDING, equal_nan=True):
            raise ValueError("corr must be symmetric, with ones on its diagonal.")
        if (np.abs(values) >= 1).any():
            raise ValueError("corr must lie strictly between -1 and 1 off its diagonal.")
        if not np.isnan(values).any():
            smallest = np.linalg.eigvalsh(_filled(values, len(matrix)))[0]
            if smallest <= len(matrix) * np.finfo(float).eps:
                raise ValueError(
                    f"corr must be positive definite, but its smallest eigenvalue is "
                    f"{smallest:.3g}. Shrink it towards the identity."
                )
        return values

    def _pair_names(self) -> list[str]:
        if self._is_exchangeable:
            return ["corr"]
        names = [f"corr[{a},{b}]" for a, b in itertools.combinations(self._labels, 2)]
        if len(set(names)) < len(names):
            raise ValueError(f"columns must give each pair its own name; got {self._labels}.")
        return names

    @property
    def _corr_bounds(self) -> tuple[float, float]:
        return (-MAX_CORR / (self._dim - 1), MAX_CORR) if self._is_exchangeable else (-1.0, 1.0)

    def _parameters(self) -> list[Parameter]:
        values, bounds = self._pair_values().tolist(), self._corr_bounds
        unit, scale = (self._dim - 1, "fisher") if self._is_exchangeable else (1, "linear")
        return [
            Parameter(name, None if value != value else value, 0.0, bounds, unit, scale)
            for name, value in zip(self._pair_names(), values, strict=True)
        ]

    def _assign(self, values: dict[str, float]) -> Self:
        names = self._pair_names()
        if self._is_exchangeable:
            return self._replace(**values, dim=self._dim if self._has_matrix else self.dim)
        others = dict(values)
        pairs = [others.pop(*known) for known in zip(names, self._pair_values(), strict=True)]
        if len(others) < len(values):
            named = self.columns is not None or hasattr(self.corr, "columns")
            matrix = _filled(np.array(pairs), self._dim)
            return self._replace(corr=matrix, columns=self._labels if named else None, **others)
        return self._replace(**others)

    def _for_columns(self, columns: Sequence[str]) -> Self:
        if (self._has_matrix or self.columns is not None) and self._dim != len(columns):
            raise ValueError(
                f"{type(self).__name__} has {self._dim} variables, but the data have "
                f"{len(columns)} columns."
            )
        sized = super()._for_columns(columns)
        if sized._is_exchangeable or not are_names(columns):
            return sized
        if are_names(sized._labels):
            if sized._labels != list(columns):
                raise ValueError(
                    f"{type(self).__name__} is for the columns {sized._labels}, but the data have "
                    f"{list(columns)}. Select them in that order, or pass an array."
                )
            return sized
        # A matrix that is already given keeps the names of its parameters.
        return sized if self._has_matrix else sized._replace(columns=list(columns))

    def _check_fit_size(self, n_columns: int) -> None:
        if self.corr is None:
            check_size(n_columns * (n_columns - 1) // 2)

    def _search_coordinates(self, parameters: Sequence[Parameter]) -> Coordinates:
        free = np.isnan(self._pair_values())
        if free.any() and not free.all():
            raise ValueError(
                "corr is only partly given. Correlations are estimated all together or not at "
                "all: give every entry, or leave corr None."
            )
        # Only the whole matrix, without a penalty, has a box in which every point is valid.
        if sum(parameter.scale == "linear" for parameter in parameters) < len(free):
            return Coordinates(parameters)
        return side_by_side([PartialCoordinates(self._dim), Coordinates(parameters[len(free) :])])

    def _independence_values(self) -> dict[str, float]:
        """Return correlations of zero, although a Student copula's tails stay dependent."""
        return dict.fromkeys(self._pair_names(), 0.0)

    def _guesses(self, U: Array) -> dict[str, float]:
        if not np.isnan(self._pair_values()).all():
            return {}
        scores = standard_scores(U)
        if self._is_exchangeable:
            return {"corr": mean_correlation(scores)}
        # Shrunk a little, so that the start is valid even with more columns than rows.
        values = MAX_CORR * (scores.T @ scores)[np.triu_indices(self._dim, 1)]
        return dict(zip(self._pair_names(), values.tolist(), strict=True))

    def _boundary_hint(self, name: str, value: float) -> str:
        return "The correlation matrix is almost singular: some columns determine another."

    def _column_classes(self) -> IntArray:
        return super()._column_classes() if self._is_exchangeable else np.arange(self._dim)

    def _regression(self, x: Array, column: int) -> tuple[Array, float]:
        """Return a column's linear prediction from the others, and the variance that is left."""
        precision = self._correlation().solve(np.eye(1, self._dim, column))[0]
        return x[:, column] - x @ precision / precision[column], 1 / precision[column]

    def _correlation(self) -> Exchangeable | FullMatrix:
        values = self._pair_values()
        if self._is_exchangeable:
            return Exchangeable(float(values[0]), self._dim)
        return FullMatrix(_filled(values, self._dim))

    def _select(self, scores: Array, names: Sequence[str]) -> Array:
        """Pick the named columns from the scores of the parameters, which are in their order."""
        position = {parameter.name: k for k, parameter in enumerate(self._parameters())}
        chosen = [position[name] for name in names]
        return scores if chosen == list(range(scores.shape[1])) else scores[:, chosen]

    def _marginal_logpdf(self, pair: list[int], U: Array) -> Array:
        corr = float(self._correlation().at(*np.array([pair]).T)[0])
        return self._replace(corr=corr, dim=2, columns=None).logpdf(U)

    # Distribution functions and measures.

    @property
    def _is_cdf_slow(self) -> bool:
        return self._dim > 2

    @checked
    def cdf(self, U: Array) -> Array:
        matrix = self._correlation().at(*np.indices((self._dim, self._dim)))
        if self._dim > 2:
            return self._integrated_cdf(U, matrix)
        blocks = np.split(U, range(_ROWS_PER_BLOCK, len(U), _ROWS_PER_BLOCK))
        return np.concatenate([self._pair_cdf(matrix[0, 1], block) for block in blocks])

    def _integrated_cdf(self, U: Array, matrix: Array) -> Array:
        """Integrate row by row, and again to a relative accuracy where the result is small."""
        points, errors = self._quantile(U), np.zeros(len(U))
        values = np.array([self._joint_cdf(x, matrix) for x in points])
        for row in np.flatnonzero(values < _SMALL):
            values[row], errors[row] = probability_below(points[row], matrix, self._df)
        if (rough := np.flatnonzero(errors > 0.01 * values)).size:
            message = (
                f"The cdf may be off by more than 1% in {len(rough)} of the rows of U: in row "
                f"{rough[0]} it is {values[rough[0]]:.3g} +/- {errors[rough[0]]:.2g}. "
                "Probabilities this small are more accurate with fewer variables."
            )
            warn(message, AccuracyWarning)
        return values

    def _pair_cdf(self, corr: float, U: Array) -> Array:
        """Integrate Plackett's derivative in the correlation, from the nearer of -1 and 1."""
        x, y = self._quantile(U).T[:, :, None]
        y, widest = (y if corr >= 0 else -y), np.arccos(abs(corr))
        angles = widest * _ANGLES
        squares = ((x - y) / np.sin(angles)) ** 2 + x * y / np.cos(angles / 2) ** 2
        gap = widest / (2 * np.pi) * (self._radial_survival(squares) @ _ANGLE_WEIGHTS)
        lower, upper = np.maximum(U.sum(axis=1) - 1, 0), U.min(axis=1)
        return np.clip(upper - gap if corr >= 0 else lower + gap, lower, upper)

    def _implied(self, measures: Sequence[Measure], pairs: IntArray) -> Array:
        corr, kinds = np.unique(self._correlation().at(*pairs.T), return_inverse=True)
        return np.column_stack([self._pair_measure(measure, corr) for measure in measures])[kinds]

    def _pair_measure(self, measure: Measure, corr: Array) -> Array:
        if measure in ("kendall", "blomqvist"):
            return 2 / np.pi * np.arcsin(corr)
        if measure == "spearman":
            return self._spearman(corr)
        if measure in ("lower_tail", "upper_tail"):
            return self._tail(corr)
        if not isinstance(measure, str):
            measure = min(measure, 1 - measure)  # The tails are equal, and the lower rounds less.
        cdfs = (functools.partial(self._pair_cdf, value) for value in corr)
        return np.array([measure_from_cdf(measure, cdf) for cdf in cdfs])


def _filled(values: Array, dim: int) -> Array:
    matrix, (first, second) = np.eye(dim), np.triu_indices(dim, 1)
    matrix[first, second] = matrix[second, first] = values
    return matrix
