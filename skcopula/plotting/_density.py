"""The density of a pair of columns, as contours or a surface."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skcopula._utils.arguments import check_choice, check_count
from skcopula._utils.arrays import Array
from skcopula.joint import distinct_positions
from skcopula.plotting._shared import axes, name_axes, pyplot

_MOST_GRID_POINTS = 2000
_KINDS = ("contour", "surface")
# Other densities get contours at these shares of their peak, which keeps the tails visible.
_PEAK_SHARES = np.array([0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8])


@dataclass(kw_only=True, eq=False, repr=False)
class DensityDisplay:
    """What the displays of a density on a grid share."""

    x: Array
    y: Array
    density: Array
    labels: Sequence[str] = ("x0", "x1")
    exact: bool = True

    def plot(self, ax: Any = None, *, kind: str = "contour", **style: Any) -> Self:
        """Draw the stored density on `ax`, by default in a new figure.

        `kind` is "contour" or "surface", which needs 3D axes. `style` goes to matplotlib's
        `contourf` or `plot_surface`.
        """
        check_choice("kind", kind, _KINDS)
        if ax is None and kind == "surface":
            ax = pyplot().figure(layout="constrained").add_subplot(projection="3d")
        ax = axes(ax)
        if (kind == "surface") != (ax.name == "3d"):
            raise ValueError("ax must have projection='3d' for kind='surface', and only for that.")
        name = "Density" if self.exact else "Density, smoothed from draws"
        self.colorbar_ = None
        if kind == "surface":
            self._draw_surface(ax, name, style)
        else:
            self._draw_contours(ax, name, style)
        name_axes(ax, self.labels[0], self.labels[1])
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _draw_contours(self, ax: Any, name: str, style: dict[str, Any]) -> None:
        from matplotlib.colors import BoundaryNorm

        defaults: dict[str, Any] = {"cmap": "Blues", "extend": "max"}
        if "levels" not in style:
            levels = self._levels()
            defaults |= {"levels": levels, "norm": BoundaryNorm(levels, 200, extend="max")}
        if "colors" in style:
            del defaults["cmap"]
        self.surface_ = ax.contourf(self.x, self.y, self.density, **defaults | style)
        levels = self.surface_.levels
        if np.ptp(self.density) > 1e-9 * self.density.max():
            ax.contour(
                self.x, self.y, self.density, levels[levels > 0], colors="0.25", linewidths=0.4
            )
        beside = ax.inset_axes((1.04, 0, 0.045, 1))  # As tall as the square plot, in any figure.
        self.colorbar_ = ax.figure.colorbar(
            self.surface_, beside, label=name, ticks=levels, format="%g"
        )
        ax.locator_params(nbins=5)
        ax.set_box_aspect(1)

    def _draw_surface(self, ax: Any, name: str, style: dict[str, Any]) -> None:
        defaults = {
            "cmap": "viridis",
            "linewidth": 0,
            "antialiased": False,
            "rcount": len(self.y),
            "ccount": len(self.x),
        }
        grid = np.meshgrid(self.x, self.y)
        self.surface_ = ax.plot_surface(*grid, self._heights(), **defaults | style)
        ax.set(zlabel=name, zlim=(0, self._heights().max()))
        ax.locator_params(nbins=4)
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.labelpad = 8
        ax.set_box_aspect(None, zoom=0.9)

    def _levels(self) -> Array:
        return np.array([float(f"{level:.2g}") for level in self.density.max() * _PEAK_SHARES])

    def _heights(self) -> Array:
        return self.density


def check_plot(kind: str, grid_resolution: int) -> int:
    """Validate the options of a plot, and return the size of its grid."""
    check_choice("kind", kind, _KINDS)
    return check_count("grid_resolution", grid_resolution, 2, _MOST_GRID_POINTS)


def read_pair(columns: Sequence[Any], names: Sequence[str]) -> list[int]:
    """Return the positions of exactly two columns."""
    pair = distinct_positions(columns, names)
    if len(pair) != 2:
        raise ValueError(f"columns must name exactly two columns; got {columns!r}.")
    return pair
