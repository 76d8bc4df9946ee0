"""Coefficients that vary, with their confidence bands."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcopula._core.labels import positions_of
from skcopula._utils.arguments import check_choice, check_count
from skcopula._utils.arrays import Array, Data
from skcopula._utils.seeds import Seed
from skcopula.joint import Stages
from skcopula.npgmm import TwoSampleNPGMM, label
from skcopula.plotting._shared import name_axes, pyplot

_BANDS = {"both": ["uniform", "pointwise"], "pointwise": ["pointwise"], "uniform": ["uniform"]}
_OPACITY = {"uniform": 0.15, "pointwise": 0.3}
_BAR_WIDTH = {"uniform": 3, "pointwise": 7}
# A variable with no more values than this is drawn at those values, with bars for bands.
_MOST_DISCRETE = 25
_MOST_POINTS = 10_000
# The default grid leaves out this share of each sample at either end.
_TAIL = 0.025


@dataclass(kw_only=True, eq=False, repr=False)
class CoefficientCurvesDisplay:
    """Plot each coefficient of a `TwoSampleNPGMM` against a smoothing variable, with its bands.

    These are Figures 1.1 and 1.3 of Liu (2014). Create the plot with `from_estimator`.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
    curves : ndarray of shape (n_points, n_curves)
    bands : dict
        Under "pointwise", "uniform" or both, the lower and upper ends, shaped like `curves`.
    names : list of str
        One for each curve.
    xlabel : str
    level : float
    discrete : bool, default=False
        Whether to draw markers and bars.
    corrected : ndarray, optional
        The curves after a bias correction, on which the bands are then centred.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
        One for each curve.
    figure_ : matplotlib Figure
    lines_ : list of matplotlib Line2D
    """

    grid: Array
    curves: Array
    bands: dict[str, tuple[Array, Array]]
    names: list[str]
    xlabel: str
    level: float
    discrete: bool = False
    corrected: Array | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        z: Data = None,
        *,
        coefs: str | int | Sequence[str | int] | None = None,
        along: str | int = 0,
        derivative: bool = False,
        band: str | None = "both",
        level: float = 0.95,
        n_points: int = 60,
        random_state: Seed = None,
        ax: Any = None,
    ) -> Self:
        """Estimate the curves and their bands on a grid, and plot them.

        Parameters
        ----------
        estimator : TwoSampleNPGMM
            Fitted. It may end a Pipeline, or be the best model of a search. The axes are in the
            units that reach it.
        z : array-like of shape (n_points,), optional
            Values of the variable `along`. By default those observed if they are few, and else a
            grid over the central 95% of both samples.
        coefs : str, int or list, optional
            Which of `coef_names_` to show, by name or position. By default all.
        along : str or int, default=0
            Which of `smooth_names_` runs across. The others stay at their medians.
        derivative : bool, default=False
            Whether to show the slopes of the coefficients in `along`.
        band : {"both", "pointwise", "uniform", None}, default="both"
        level : float, default=0.95
        n_points : int, default=60
            The size of the default grid.
        random_state : int, Generator or RandomState, optional
            For the uniform band. By default the estimator's.
        ax : matplotlib Axes or a list of them, optional
            One for each curve. By default a new figure's.

        Returns
        -------
        CoefficientCurvesDisplay
        """
        check_choice("band", band, [*_BANDS, None])
        fit = Stages.of(estimator).last
        if not isinstance(fit, TwoSampleNPGMM):
            raise ValueError(f"estimator must be a TwoSampleNPGMM; got a {type(fit).__name__}.")
        check_is_fitted(fit)
        shown = _positions("coefs", fit.coef_names_ if coefs is None else coefs, fit.coef_names_)
        (across,) = _positions("along", [along], fit.smooth_names_)
        samples = fit._smoother().samples
        seen = [samples.smooth[across, shares > 0] for shares in samples.shares]
        discrete = z is None and len(np.union1d(*seen)) <= _MOST_DISCRETE
        if z is not None:
            grid = np.asarray(z, dtype=float)
            if grid.ndim != 1:
                raise ValueError(f"z must be a list of values of one variable; got {grid.shape}.")
            grid = np.sort(grid)
        elif discrete:
            grid = np.union1d(*seen)
        else:
            low, high = np.transpose([np.quantile(values, [_TAIL, 1 - _TAIL]) for values in seen])
            grid = np.linspace(
                low.max(), high.min(), check_count("n_points", n_points, 2, _MOST_POINTS)
            )
        medians = np.quantile(samples.smooth, 0.5, axis=1, method="nearest")
        points = np.tile(medians, (len(grid), 1))
        points[:, across] = grid

        def chosen(values: Array) -> Array:
            return (values[..., across] if values.ndim == 3 else values)[:, shown]

        bands = {}
        for kind in _BANDS[band] if band else []:
            options = {"uniform": kind == "uniform", "derivative": derivative}
            lower, upper = fit.confidence_band(points, level, random_state=random_state, **options)
            bands[kind] = chosen(lower), chosen(upper)
        others = list(fit.smooth_names_)
        name = others.pop(across)
        return cls(
            grid=grid,
            curves=chosen(fit.derivative(points) if derivative else fit.coef(points)),
            bands=bands,
            names=["Slope of " * derivative + fit.coef_names_[k] for k in shown],
            xlabel=f"{name}, at {label(np.delete(medians, across), others)}" if others else name,
            level=level,
            discrete=discrete,
            corrected=chosen(lower + upper) / 2 if bands and fit.bias_correction_ else None,
        ).plot(ax)

    def plot(self, ax: Any = None, *, color: str = "#1f6fb2") -> Self:
        """Draw the stored curves, on one Axes each."""
        count = len(self.names)
        if ax is None:
            n_columns = 2 if count == 4 else min(count, 3)
            n_rows = -(-count // n_columns)
            size = (1.5 + 3.5 * n_columns, 0.6 + 3 * n_rows)
            figure = pyplot().figure(figsize=size, layout="constrained")
            ax = [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(count)]
        if np.size(ax) != count:
            raise ValueError(f"ax must hold {count} Axes, one for each of {self.names}.")
        self.axes_ = np.ravel(ax)
        self.figure_, self.lines_ = self.axes_[0].figure, []
        for k, axes in enumerate(self.axes_):
            for kind, (lower, upper) in self.bands.items():
                draw = axes.vlines if self.discrete else axes.fill_between
                draw(
                    self.grid,
                    lower[:, k],
                    upper[:, k],
                    color=color,
                    alpha=_OPACITY[kind],
                    linewidth=_BAR_WIDTH[kind] * self.discrete,
                    label=f"{100 * self.level:g}% {kind}",
                )
            marker = "o" if self.discrete else None
            self.lines_ += axes.plot(
                self.grid, self.curves[:, k], color=color, marker=marker, label="Estimate"
            )
            if self.corrected is not None:
                axes.plot(self.grid, self.corrected[:, k], ":", color=color, label="Bias-corrected")
            name_axes(axes, self.xlabel, self.names[k])
        self.axes_[0].legend(frameon=False)
        return self


def _positions(argument: str, chosen: Any, names: list[str]) -> list[int]:
    if not (positions := positions_of(chosen, names, f"{argument} must be known: it names")):
        raise ValueError(f"{argument} must be among {names} or their positions; got {chosen!r}.")
    return positions
