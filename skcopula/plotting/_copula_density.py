"""A copula's density for a pair of columns."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import special, stats

from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array, Data
from skcopula._utils.seeds import Seed
from skcopula.joint import FittedCopula
from skcopula.plotting._density import DensityDisplay, check_plot, read_pair
from skcopula.plotting._pair_density import pair_density
from skcopula.plotting._shared import pyplot

_UNIFORM_SPAN, _NORMAL_SPAN = (0.001, 0.999), (-3.2, 3.2)
# A copula's density is often unbounded in a corner, so its contours spread out as it rises.
_COPULA_LEVELS = np.array([0, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 5, 10])
# A surface is cut off at this quantile of its heights, or a corner's spike would flatten the rest.
_SURFACE_QUANTILE = 0.998


class CopulaDensityDisplay(DensityDisplay):
    """Plot a copula's density for two columns, with any others integrated out.

    Create the plot with `from_estimator` or `from_copula`.

    Parameters
    ----------
    x, y : ndarray
        The grid along each axis.
    density : ndarray of shape (len(y), len(x))
    labels : pair of str
    exact : bool, default=True
        False where the density is a kernel estimate from the copula's draws.
    scale : {"uniform", "normal"}, default="uniform"

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
    surface_ : matplotlib contour set or surface
    colorbar_ : matplotlib Colorbar or None
    scatter_ : matplotlib collection or None
        The data, if `from_estimator` was given any.
    """

    def __init__(self, *, scale: str = "uniform", **grid: Any) -> None:
        super().__init__(**grid)
        self.scale = scale

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Data = None,
        *,
        columns: Sequence[Any] = (0, 1),
        scale: str = "uniform",
        kind: str = "contour",
        grid_resolution: int = 100,
        random_state: Seed = None,
        ax: Any = None,
        **metadata: Data,
    ) -> Self:
        """Compute and plot the density of a fitted copula.

        Parameters
        ----------
        estimator : estimator, Pipeline or CopulaModel
            Fitted. A fitted search stands for its best model.
        X : array-like of shape (n_samples, n_columns), optional
            What the estimator takes. Its rows are drawn as points over contours.
        columns : pair of labels or positions, default=(0, 1)
        scale : {"uniform", "normal"}, default="uniform"
            "normal" shows the density under standard normal margins, which is easier to read in
            the tails: a Gaussian copula then has elliptical contours.
        kind : {"contour", "surface"}, default="contour"
        grid_resolution : int, default=100
            Points along each axis.
        random_state : int, Generator or RandomState, optional
            For a copula whose density for the pair must be estimated from draws.
        ax : matplotlib Axes, optional
            By default a new figure's.
        **metadata
            Series with the rows of `X` that the margins take, such as `exog`.

        Returns
        -------
        CopulaDensityDisplay
        """
        pyplot()  # Fail before the work.
        check_choice("scale", scale, ["uniform", "normal"])
        size = check_plot(kind, grid_resolution)
        if X is None and metadata:
            raise ValueError(f"{min(metadata)}= is not an option, and as metadata it needs X.")
        model = FittedCopula.of(estimator)
        data = None if X is None else model.read(X, metadata)
        copula = model.copula if data is None else model.copula_for(data)
        names = model.columns() if data is None else data.columns
        pair = read_pair(columns, names)
        normal = scale == "normal"
        grid = np.linspace(*(_NORMAL_SPAN if normal else _UNIFORM_SPAN), num=size)
        levels = special.ndtr(grid) if normal else grid
        density, exact = pair_density(copula, len(names), pair, levels, levels, random_state)
        if normal:
            density = density * np.outer(stats.norm.pdf(grid), stats.norm.pdf(grid))
        labels = [names[k] + ", normal score" * normal for k in pair]
        display = cls(x=grid, y=grid, density=density, labels=labels, exact=exact, scale=scale)
        display.plot(ax, kind=kind)
        if data is not None and kind == "contour":
            points = data.values[:, pair].T
            display._draw_points(special.ndtri(points) if normal else points)
        return display

    @classmethod
    def from_copula(cls, copula: Any, **options: Any) -> Self:
        """Plot a copula that has every parameter. The `options` are those of `from_estimator`."""
        return cls.from_estimator(copula, **options)

    def plot(self, ax: Any = None, *, kind: str = "contour", **style: Any) -> Self:
        """Draw the stored density as "contour" or "surface", with matplotlib's `style`."""
        super().plot(ax, kind=kind, **style)
        self.scatter_ = None
        if self.scale == "uniform":
            self.ax_.set(xlim=(0, 1), ylim=(0, 1))
            if kind == "surface":  # Labels at the ends would collide in the front corner.
                self.ax_.set(xticks=[0.2, 0.5, 0.8], yticks=[0.2, 0.5, 0.8])
        return self

    def _draw_points(self, points: Array) -> None:
        self.ax_.autoscale(False)
        self.scatter_ = self.ax_.scatter(*points, s=3, color="#b3400f", alpha=0.45, linewidths=0)

    def _levels(self) -> Array:
        return _COPULA_LEVELS if self.scale == "uniform" else super()._levels()

    def _heights(self) -> Array:
        if self.scale != "uniform":
            return self.density
        return np.minimum(self.density, np.quantile(self.density, _SURFACE_QUANTILE))
