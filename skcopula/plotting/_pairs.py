"""Scatter plots of every pair of pseudo-observations, beside a model's draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, Self

import numpy as np
from scipy import special

from skcopula._core.tables import CLIP, read_table, unit_values
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array, Data
from skcopula._utils.seeds import Seed
from skcopula.joint import FittedCopula, checked_draws, distinct_positions
from skcopula.plotting._shared import PLAIN_TEXT, name_axes, pyplot

# Beyond this many columns the panels are too small to read.
_MOST_COLUMNS = 10
_DATA_COLOUR, _MODEL_COLOUR = "#1f4e79", "#c8551b"


@dataclass(kw_only=True, eq=False, repr=False)
class PairsDisplay:
    """Plot each pair of columns: the data below the diagonal, and a model's draws above it.

    A panel of draws has the same axes as the panel of data that it mirrors, so that the two look
    alike when the model fits. Create the plot with `from_estimator` or `from_data`.

    Parameters
    ----------
    data : ndarray of shape (n_samples, n_columns)
        Values in (0, 1).
    labels : sequence of str
    draws : ndarray of shape (n_draws, n_columns), optional
    scale : {"uniform", "normal"}, default="uniform"

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
        A square grid, with the unused ones hidden. Without draws it has no diagonal, and with draws
        of two columns it is one row.
    figure_ : matplotlib Figure
    """

    data: Array
    labels: Sequence[str]
    draws: Array | None = None
    scale: str = "uniform"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Data,
        *,
        columns: Sequence[Any] | None = None,
        scale: str = "uniform",
        show_draws: bool = True,
        random_state: Seed = None,
        figure: Any = None,
        **metadata: Data,
    ) -> Self:
        """Plot `X` on the copula's scale, and as many draws from the fitted copula.

        Parameters
        ----------
        estimator : estimator, Pipeline, CopulaModel or copula
            Fitted, or with every parameter given. A fitted search stands for its best model.
        X : array-like of shape (n_samples, n_columns)
            What the estimator takes: raw data if it has margins, otherwise values in [0, 1].
        columns : sequence of labels or positions, optional
            By default all, if there are at most 10.
        scale : {"uniform", "normal"}, default="uniform"
            "normal" plots normal scores, which spread out the tails.
        show_draws : bool, default=True
        random_state : int, Generator or RandomState, optional
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw in. By default a new one.
        **metadata
            Series with the rows of `X` that the margins take, such as `exog`.

        Returns
        -------
        PairsDisplay
        """
        pyplot()  # Fail before the work.
        check_choice("show_draws", show_draws, [False, True])
        model = FittedCopula.of(estimator)
        data = model.read(X, metadata)
        shown, draws = _shown(columns, data.columns), None
        if show_draws:
            n_rows, n_columns = data.values.shape
            draws = checked_draws(model.copula_for(data), n_rows, random_state, n_columns)[:, shown]
        labels = [data.columns[k] for k in shown]
        return cls(data=data.values[:, shown], labels=labels, draws=draws, scale=scale).plot(figure)

    @classmethod
    def from_data(
        cls,
        U: Data,
        *,
        columns: Sequence[Any] | None = None,
        scale: str = "uniform",
        figure: Any = None,
    ) -> Self:
        """Plot values in [0, 1] without a model. The options are those of `from_estimator`."""
        data = read_table(U, "U", min_columns=2)
        shown = _shown(columns, data.columns)
        labels = [data.columns[k] for k in shown]
        return cls(data=unit_values(data)[:, shown], labels=labels, scale=scale).plot(figure)

    def plot(self, figure: Any = None, **style: Any) -> Self:
        """Draw the stored points in `figure`, by default a new one. `style` goes to `scatter`."""
        check_choice("scale", self.scale, ["uniform", "normal"])
        size = len(self.labels) - (self.draws is None)
        shape = (1, 2) if self.draws is not None and size == 2 else (size, size)
        if figure is None:
            inches = min(3.6, max(7.5 / shape[1], 1.2))
            figure = pyplot().figure(
                figsize=(inches * shape[1], inches * shape[0] + 0.3), layout="constrained"
            )
        self.axes_ = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False)
        self.figure_ = figure
        area = float(np.clip(12_000 / (len(self.data) * shape[1]), 1, 12))
        style = {"s": area, "alpha": 0.55, "linewidths": 0, "rasterized": True} | style
        if self.draws is None:
            self._draw_triangle(style)
        elif size == 2:
            self._draw_side_by_side(self.draws, style)
        else:
            self._draw_square(self.draws, style)
        return self

    def _draw_triangle(self, style: dict[str, Any]) -> None:
        for (row, column), ax in np.ndenumerate(self.axes_):
            if column > row:
                ax.set_visible(False)
                continue
            self._draw_panel(ax, self.data[:, [column, row + 1]], {"color": _DATA_COLOUR} | style)
            name_axes(ax, self.labels[column], self.labels[row + 1])
            ax.label_outer()

    def _draw_side_by_side(self, draws: Array, style: dict[str, Any]) -> None:
        panels = [("Data", self.data, _DATA_COLOUR), ("Model", draws, _MODEL_COLOUR)]
        for ax, (title, values, colour) in zip(self.axes_[0], panels, strict=True):
            self._draw_panel(ax, values, {"color": colour} | style)
            ax.set_title(title)
            name_axes(ax, self.labels[0], self.labels[1])
            ax.label_outer()

    def _draw_square(self, draws: Array, style: dict[str, Any]) -> None:
        for row, column in permutations(range(len(self.labels)), 2):
            values, colour = (self.data, _DATA_COLOUR) if row > column else (draws, _MODEL_COLOUR)
            points = values[:, sorted([row, column])]
            self._draw_panel(self.axes_[row, column], points, {"color": colour} | style)
        for ax, label in zip(self.axes_.diagonal(), self.labels, strict=True):
            ax.text(0.5, 0.5, label, ha="center", va="center", transform=ax.transAxes, **PLAIN_TEXT)
            ax.set_axis_off()
        self.figure_.suptitle("Data below the diagonal, the model's draws above", fontsize="medium")

    def _draw_panel(self, ax: Any, points: Array, style: dict[str, Any]) -> None:
        limits, ticks = (-0.02, 1.02), [0, 0.5, 1]
        if self.scale == "normal":
            points = special.ndtri(np.clip(points, CLIP, 1 - CLIP))
            every = self.data if self.draws is None else np.vstack([self.data, self.draws])
            reach = 0.2 - special.ndtri(max(min(every.min(), 1 - every.max()), CLIP))
            limits, ticks = (-reach, reach), [-2, 0, 2]
        ax.scatter(*points.T, **style)
        ax.set(xticks=ticks, yticks=ticks, xlim=limits, ylim=limits, box_aspect=1)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter("{x:g}")


def _shown(columns: Sequence[Any] | None, names: Sequence[str]) -> list[int]:
    if columns is not None:
        return distinct_positions(columns, names)
    if len(names) > _MOST_COLUMNS:
        raise ValueError(f"{len(names)} columns are too many to read. Choose some with columns=.")
    return list(range(len(names)))
