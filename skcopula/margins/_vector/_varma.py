"""The vector autoregressive moving-average filter."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from skcopula._core.tables import Table, read_table
from skcopula._core.time_order import warn_of_levels
from skcopula._utils.arguments import MOST_LAGS, check_choice, check_count
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic
from skcopula.exceptions import BoundaryWarning
from skcopula.margins._vector._base import State, Term, VectorFilter
from skcopula.margins._vector._matrices import by_lag, read_mask, spectral_radius
from skcopula.margins._vector._varma_likelihood import MIN_SCALE, VARMALikelihood
from skcopula.margins._vector._varma_pass import VARMAPass, lagged, recur_many

# Estimates of a unit root mostly fall short of it by less than this over the number of rows.
_UNIT_ROOT = 5
# A smaller radius than this is ordinary, however short the sample.
_LARGE_RADIUS = 0.95


class VARMAFilter(VectorFilter):
    """Subtract from each column its mean given the past of all the columns.

    ::

        x[t] = intercept + A1 x[t-1] + A2 x[t-2] + ... + e[t] + B1 e[t-1] + B2 e[t-2] + ...

    `transform` returns e / scale. The fit maximises a Gaussian quasi-likelihood with independent
    columns, given the first `ar` rows. That is consistent whatever the law and the copula of the
    shocks, and without B it is least squares.

    Parameters
    ----------
    ar, ma : int, default=1 and 0
        The numbers of matrices A and B.
    ar_mask, ma_mask : array-like of bool, optional
        True where a coefficient is estimated; the others are zero. The shape is (n_features,
        n_features) for every lag alike, or (lags, n_features, n_features).
    fit_intercept : bool, default=True
    standardize : bool, default=True
        Whether to divide each column's shocks by their standard deviation.
    start : {"presample", "continue"}, default="presample"
        Whether new data follow rows at the training mean with no shocks, or the last training
        rows. `fit_transform` always takes the former.
    max_iter : int, default=200
        The most Newton steps from each start.

    Attributes
    ----------
    A_, B_ : ndarray of shape (ar, n_features, n_features) and (ma, n_features, n_features)
        By lag, equation, and the series that it reads.
    intercept_, scale_ : ndarray of shape (n_features,)
    params_, std_errors_ : dict
        Estimates in the data's units and their sandwich errors, by names such as "intercept[BAC]",
        "A[BAC,JPM]" (row, column), "A2[BAC,JPM]" for the second lag, "B[BAC,JPM]", "scale[BAC]".
    spectral_radius_, ma_spectral_radius_ : float
        The model is stationary if the first is below 1, and invertible if the second is. `fit`
        warns of a first that is not, and keeps the second below 1.
    error_covariance_ : ndarray of shape (n_features, n_features)
        The mean outer product of the training shocks, after the first `ar`.
    loglik_ : float
        The quasi-log-likelihood of those rows.
    converged_ : bool
    n_iter_ : int
    warnings_ : list of str
    free_mask_ : ndarray of shape (n_features, (ar + ma) * n_features + 2)
        Which of each equation's intercept, rows of A and B, and scale are estimated.
    units_ : ndarray of shape (n_features,)
        The standard deviations of the training columns.
    presample_state_, end_state_ : dict of ndarray
        What the recursion remembers before and after the training rows.
    """

    def __init__(
        self,
        ar: int = 1,
        ma: int = 0,
        *,
        ar_mask: Any = None,
        ma_mask: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        start: str = "presample",
        max_iter: int = 200,
    ) -> None:
        self.ar = ar
        self.ma = ma
        self.ar_mask = ar_mask
        self.ma_mask = ma_mask
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.start = start
        self.max_iter = max_iter

    @atomic
    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate the model. The rows of `X` run from oldest to newest."""
        ar, ma = check_count("ar", self.ar, 0, MOST_LAGS), check_count("ma", self.ma, 0, MOST_LAGS)
        for flag in ("fit_intercept", "standardize"):
            check_choice(flag, getattr(self, flag), [False, True])
        table = read_table(X, estimator=self, reset=True, min_rows=ar + 2)
        size = len(table.columns)
        self.free_mask_ = np.column_stack(
            [
                np.full(size, bool(self.fit_intercept)),
                read_mask("ar_mask", self.ar_mask, ar, table.columns),
                read_mask("ma_mask", self.ma_mask, ma, table.columns),
                np.full(size, bool(self.standardize)),
            ]
        )
        self.presample_state_ = {
            "lags": np.tile(table.values.mean(axis=0), (ar, 1)),
            "shocks": np.zeros((ma, size)),
        }
        self._screen(table)
        warn_of_levels(table, self.warnings_)
        self.units_ = table.values.std(axis=0)
        self._estimate(table)
        return self

    @property
    def intercept_(self) -> Array:
        """The intercepts, or zeros."""
        return self._coefficients[:, 0]

    @property
    def A_(self) -> Array:
        """The autoregressive matrices."""
        return self._as_varma()[0]

    @property
    def B_(self) -> Array:
        """The moving-average matrices."""
        return self._as_varma()[1]

    @property
    def scale_(self) -> Array:
        """What the shocks are divided by."""
        scales = self._coefficients[:, -1]
        return np.where(self.free_mask_[:, -1], scales, 1.0)

    @property
    def ma_spectral_radius_(self) -> float:
        """The rate at which the shocks forget the presample state."""
        return spectral_radius(-self.B_)

    @property
    def _n_held(self) -> int:
        return len(self.presample_state_["lags"])

    @property
    def _is_separable(self) -> bool:
        layout = self._parameter_layout()
        return not layout.cross[layout.kind == "B"].any()

    def _terms(self) -> list[Term]:
        links = [
            Term(f"{kind}{lag + 1 if lag else ''}[{{0}},{{1}}]", kind, k)
            for kind, key in (("A", "lags"), ("B", "shocks"))
            for lag in range(len(self.presample_state_[key]))
            for k in range(self.n_features_in_)
        ]
        return [Term("intercept[{0}]", "intercept"), *links, Term("scale[{0}]", "scale")]

    def _bounds(self, kind: str, unit: float) -> tuple[float, float]:
        return MIN_SCALE * float(unit) if kind == "scale" else -np.inf, np.inf

    def _troubles(self, n_rows: int) -> dict[str, type[Warning]]:
        troubles = super()._troubles(n_rows)
        if (radius := self.ma_spectral_radius_) > max(_LARGE_RADIUS, 1 - _UNIT_ROOT / n_rows):
            message = (
                f"The moving average is at the edge of invertibility, with a spectral radius of "
                f"{radius:.4f}, so its standard errors are not valid. Lower ma, or check whether X "
                "was differenced once too often."
            )
            troubles[message] = BoundaryWarning
        return troubles

    def _likelihoods(self, table: Table) -> Iterator[VARMALikelihood]:
        apart = [slice(j, j + 1) for j in range(self.n_features_in_)]
        for rows in apart if self._is_separable else [slice(None)]:
            yield VARMALikelihood(table, self.presample_state_, self.units_, self.free_mask_, rows)

    def _pass(self, X: Array, values: Array, rows: slice) -> VARMAPass | None:
        run = VARMAPass(X, self.presample_state_, self.free_mask_, values, rows)
        return run if run.is_valid else None

    def _means(self, table: Table, state: State) -> Array:
        values = np.array(list(self.params_.values()))
        with np.errstate(all="ignore"):
            run = VARMAPass(table.values, state, self.free_mask_, values, slice(None))
        if not run.is_valid:
            raise ValueError(
                "The moving average is not invertible: its spectral radius is "
                f"{self.ma_spectral_radius_:.4f}. Give B values at which it is below 1."
            )
        return table.values - run.shocks

    def _location_scale(self, table: Table, state: State) -> tuple[Array, Array]:
        return self._means(table, state), np.broadcast_to(self.scale_, table.values.shape)

    def _rebuild(self, paths: Array, state: State) -> Array:
        A, B = self._as_varma()
        shocks = (paths * self.scale_).transpose(1, 2, 0)
        lags, earlier = (
            np.repeat(state[key][..., None], len(paths), axis=2) for key in ("lags", "shocks")
        )
        drive = self.intercept_[:, None] + shocks
        for matrix, delayed in zip(B, lagged(earlier, shocks), strict=True):
            drive += matrix @ delayed
        series = recur_many(np.ascontiguousarray(np.concatenate([lags, drive])), A)
        return np.ascontiguousarray(series[len(A) :].transpose(2, 0, 1))

    def _as_varma(self) -> tuple[Array, Array]:
        matrices = by_lag(self._coefficients[:, 1:-1], self.n_features_in_)
        return matrices[: self._n_held], matrices[self._n_held :]
