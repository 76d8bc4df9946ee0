"""The connectedness table as a heat map."""

from typing import Any, Self

import numpy as np

from skcopula._utils.arguments import check_choice
from skcopula.diagnostics import ConnectednessResult, connectedness
from skcopula.plotting._shared import PLAIN_TEXT, axes, pyplot

# Beyond this many series the numbers in the cells are too small to read.
_MOST_ANNOTATED = 16


class ConnectednessDisplay:
    """Plot the share of each row's forecast error variance that is due to each column's shocks.

    The numbers are percentages, with the sums from and to the others along the sides. The diagonal
    is grey, since it would take up the whole colour scale.

    Parameters
    ----------
    result : ConnectednessResult

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
    image_ : matplotlib AxesImage
    text_ : dict of matplotlib Text
        By row and column of `result.to_frame()`.
    """

    def __init__(self, result: ConnectednessResult) -> None:
        self.result = result

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        horizon: int = 10,
        *,
        include_values: bool | None = None,
        cmap: Any = "Blues",
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Compute and plot the table of a fitted model.

        `estimator`, `horizon` and the `options`, such as `method` and `shock`, go to
        `skcopula.diagnostics.connectedness`, and the other arguments to `plot`.
        """
        pyplot()  # Fail before the work.
        display = cls(connectedness(estimator, horizon, **options))
        return display.plot(ax, include_values=include_values, cmap=cmap)

    def plot(
        self, ax: Any = None, *, include_values: bool | None = None, cmap: Any = "Blues"
    ) -> Self:
        """Draw the table.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default a new figure's, of a size that suits the table.
        include_values : bool, optional
            Whether to write each cell's number; by default for up to 16 series. The sums are
            always written.
        cmap : str or matplotlib Colormap, default="Blues"
        """
        check_choice("include_values", include_values, [None, False, True])
        cells, rows, columns = self.result._bordered()
        size = len(self.result.columns)
        annotated = size <= _MOST_ANNOTATED if include_values is None else include_values
        side = max(4.8, 2 + (0.42 if annotated else 0.27) * (size + 2))
        self.ax_ = axes(ax, figsize=(side + 1, side))
        self.figure_ = self.ax_.figure

        links = np.ma.masked_array(100 * self.result.table, np.eye(size, dtype=bool))
        colours = pyplot().get_cmap(cmap).with_extremes(bad="0.88")
        highest = max(links.filled(0).max(), 1.0)
        self.image_ = self.ax_.imshow(links, colours, vmin=0, vmax=highest, aspect="auto")
        self.figure_.colorbar(self.image_, ax=self.ax_, label="Share of variance (%)")
        self._write(100 * cells, annotated)
        self.ax_.set_xticks(range(size + 1), columns, rotation=90, **PLAIN_TEXT)
        self.ax_.set_yticks(range(size + 2), rows, **PLAIN_TEXT)
        self.ax_.axhline(size - 0.5, color="black", linewidth=0.8)
        self.ax_.axvline(size - 0.5, color="black", linewidth=0.8)
        self.ax_.set(
            xlim=(-0.5, size + 0.5),
            ylim=(size + 1.5, -0.5),
            xlabel="Shock to",
            ylabel="Forecast error of",
            title=f"Connectedness at horizon {self.result.horizon}: {self.result.total:.1%}",
        )
        return self

    def _write(self, percentages: Any, annotated: bool) -> None:
        size, self.text_ = len(self.result.columns), {}
        for (row, column), value in np.ndenumerate(percentages):
            inside = row < size and column < size
            if np.isnan(value) or (inside and not annotated):
                continue
            dark = inside and row != column and np.mean(self.image_.to_rgba(value)[:3]) < 0.5
            self.text_[row, column] = self.ax_.text(
                column,
                row,
                f"{value:z.{int(annotated)}f}",
                ha="center",
                va="center",
                fontsize=8 if annotated else 7,
                color="white" if dark else "black",
                fontweight="bold" if row == column == size else "normal",
            )
