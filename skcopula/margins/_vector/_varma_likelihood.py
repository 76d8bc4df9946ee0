"""The Gaussian quasi-likelihood of a VARMA, with its columns' shocks taken to be independent."""

import numpy as np

from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, BoolArray
from skcopula.margins._blocks import BlockLikelihood
from skcopula.margins._vector._matrices import filled
from skcopula.margins._vector._varma_pass import VARMAPass, lagged

# Shocks that are smaller than this, relative to their column, are rounding error.
MIN_SCALE = 1e-10
# The Hessian needs two arrays of rows by columns by parameters.
_MAX_CELLS = 100_000_000
_LONG_ORDER = 8


class VARMALikelihood(BlockLikelihood):
    """The equations in `rows`, given the first `ar` rows. The scales are always coordinates."""

    reported: BoolArray

    def __init__(
        self, table: Table, state: dict[str, Array], units: Array, free: BoolArray, rows: slice
    ) -> None:
        size, self._held, self._ma = len(units), len(state["lags"]), len(state["shocks"])
        # Centring keeps the intercept apart from the lags, however far from zero the data lie.
        centre = state["lags"][0] if self._held and free[0, 0] else np.zeros(size)
        self._X, self._rows = (table.values - centre) / units, rows
        self._state = {"lags": (state["lags"] - centre) / units, "shocks": state["shocks"] / units}
        self._free = free.copy()
        self._free[:, -1] = True
        self.equations, self.columns = np.arange(size)[rows], table.columns[rows]
        self._equation, self._position = equation, position = np.nonzero(self._free[rows])
        self._is_scale = position == free.shape[1] - 1
        self._check_size()
        self.lower = np.where(self._is_scale, MIN_SCALE, -np.inf)
        self.upper = np.full(len(position), np.inf)
        self.log_units = -(len(self._X) - self._held) * float(np.log(units[rows]).sum())

        sources = np.r_[1.0, np.tile(units, self._held + self._ma), 1.0]
        centres = np.r_[0.0, np.tile(centre, self._held), np.zeros(self._ma * size + 1)]
        shifts = (position == 0)[:, None] * (equation[:, None] == equation) * centres[position]
        square = (np.eye(len(position)) - shifts) * (units[rows][equation] / sources[position])
        self.reported = free[rows][equation, position]
        self.to_values = square[self.reported]
        self.offset = np.where(position == 0, centre[rows][equation], 0.0)[self.reported]

    def starts(self) -> list[Array]:
        """Return least squares without B, and the two regressions of Hannan and Rissanen."""
        X, size = self._X, self._X.shape[1]
        terms = np.hstack([np.ones((len(X), 1)), *lagged(self._state["lags"], X)])
        starts = [self._least_squares(np.hstack([terms, np.zeros((len(X), self._ma * size))]))]
        if (exact := starts[0][self._is_scale] <= MIN_SCALE).any():
            raise ValueError(
                f"Column {self.columns[exact.argmax()]!r} of X is an exact function of "
                "earlier rows, so it has no shocks. Drop it."
            )
        order = min(self._held + _LONG_ORDER, len(X) // (4 * size))
        if self._ma and order > self._held:
            long = np.hstack([terms[:, :1], *lagged(np.tile(X.mean(axis=0), (order, 1)), X)])
            shocks = X - long @ np.linalg.lstsq(long, X, rcond=None)[0]
            second = self._least_squares(np.hstack([terms, *lagged(self._state["shocks"], shocks)]))
            if np.isfinite(self.value(second)):
                starts.append(second)
        return starts

    def point(self, values: Array) -> Array:
        """Return the coordinates of parameter values, with the best scales if they have none."""
        point = np.ones(len(self.reported))
        point[self.reported] = np.linalg.solve(
            self.to_values[:, self.reported], values - self.offset
        )
        if not self.reported.all():
            shocks = self._run(point).shocks[self._held :]
            point[self._is_scale] = np.sqrt(np.mean(shocks**2, axis=0))
        return point

    def value(self, point: Array) -> float:
        """Return the log-likelihood, or minus infinity where B is not invertible."""
        with np.errstate(all="ignore"):
            run = self._run(point)
            cells = run.log_jacobian - (run.output**2 + np.log(2 * np.pi)) / 2
            return float(cells[self._held :].sum()) if run.is_valid else -np.inf

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """Return the scores, coordinates by rows, and the exact Hessian."""
        run, held = self._run(point), self._held
        scales, others = np.flatnonzero(self._is_scale), np.flatnonzero(~self._is_scale)
        equation, position = self._equation[others], self._position[others]
        z, slopes = run.output.copy(), run.slopes(equation, position)
        z[:held] = 0

        # The shocks are linear in every coefficient but those of B, which multiply earlier shocks.
        bend, adjoint = np.zeros((len(others), len(others))), run.adjoint(-z)
        for k in np.flatnonzero(position >= run.first_ma):
            lag, source = divmod(position[k] - run.first_ma, self._X.shape[1])
            earlier = slopes[: -lag - 1, source - self.equations[0]]
            bend[k] = -adjoint[lag + 1 :, equation[k]] @ earlier

        slopes[:held] = 0
        slopes /= run.scale[:, None]
        flat = slopes.reshape(z.size, len(others))
        hessian, scores = np.zeros((len(point), len(point))), np.zeros((len(point), len(z)))
        hessian[np.ix_(others, others)] = bend + bend.T - flat.T @ flat
        mixed = 2 * np.einsum("tj,tjp->jp", z / run.scale, slopes)
        hessian[np.ix_(scales, others)], hessian[np.ix_(others, scales)] = mixed, mixed.T
        hessian[scales, scales] = (1 - 3 * z[held:] ** 2).sum(axis=0) / run.scale**2
        scores[others] = -np.einsum("tj,tjp->pt", z, slopes)
        scores[scales, held:] = ((z[held:] ** 2 - 1) / run.scale).T
        return scores, hessian

    def _run(self, point: Array) -> VARMAPass:
        return VARMAPass(self._X, self._state, self._free, point, self._rows)

    def _least_squares(self, terms: Array) -> Array:
        free = self._free[self._rows]
        table = filled(free, 0.0)
        for own, flags, j in zip(table, free[:, :-1], self.equations, strict=True):
            design, column = terms[self._held :, flags], self._X[self._held :, j]
            own[:-1][flags] = estimates = np.linalg.lstsq(design, column, rcond=None)[0]
            own[-1] = np.sqrt(np.mean((column - design @ estimates) ** 2))
        return table[free]

    def _check_size(self) -> None:
        cells = len(self._X) * len(self.equations) * len(self._position)
        if cells > _MAX_CELLS:
            raise ValueError(
                f"Fitting {len(self._position):,} parameters together needs "
                f"{8e-9 * cells:,.1f} GB per array, and the limit is {8e-9 * _MAX_CELLS:.1f} GB. "
                "Free fewer with masks; with a diagonal ma_mask each equation is fitted apart."
            )
