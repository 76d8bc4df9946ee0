"""The weights of a Bernstein copula for a pair of columns."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.copulas import BernsteinCopula
from skcopula.joint import FittedCopula
from skcopula.plotting._density import read_pair
from skcopula.plotting._shared import axes, name_axes, pyplot


class SieveWeightsDisplay:
    """Plot a sieve's weights as a heat map of the unit square, in which zeros are blank.

    Create the plot with `from_estimator`.

    Parameters
    ----------
    weights : ndarray of two axes
        The first axis runs across and the second up.
    labels : pair of str

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
    mesh_ : matplotlib QuadMesh
    colorbar_ : matplotlib Colorbar
    """

    def __init__(self, *, weights: Array, labels: Sequence[str]) -> None:
        self.weights = weights
        self.labels = labels

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, columns: Sequence[Any] = (0, 1), ax: Any = None
    ) -> Self:
        """Plot the weights of a fitted sieve.

        Parameters
        ----------
        estimator : SieveMLE, DantzigSieveMLE or BernsteinCopula
            Fitted. It may end a Pipeline or a CopulaModel, or be the best model of a search.
        columns : pair of labels or positions, default=(0, 1)
            The weights are summed over any other columns, which gives the pair's own copula.
        ax : matplotlib Axes, optional
            By default a new figure's.

        Returns
        -------
        SieveWeightsDisplay
        """
        model = FittedCopula.of(estimator)
        if not isinstance(model.copula, BernsteinCopula):
            raise ValueError(
                "estimator must be a sieve, such as SieveMLE, but its copula is a "
                f"{type(model.copula).__name__}. CopulaDensityDisplay plots any copula."
            )
        names = model.columns()
        pair = read_pair(columns, names)
        weights = np.einsum(np.array(model.copula.weights, dtype=float), range(len(names)), pair)
        return cls(weights=weights, labels=[names[k] for k in pair]).plot(ax)

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw the stored weights, with the `style` of matplotlib's `pcolormesh`."""
        self.ax_ = axes(ax)
        self.figure_ = self.ax_.figure
        # The palest blues are left out, so that the least weight cannot pass for a zero.
        shades = pyplot().get_cmap("Blues")(np.linspace(0.25, 1, 256))
        defaults = {"cmap": pyplot().matplotlib.colors.ListedColormap(shades)}
        if "norm" not in style:
            defaults["vmin"] = 0
        edges = [np.linspace(0, 1, size + 1) for size in self.weights.shape]
        cells = np.ma.masked_equal(self.weights.T, 0)
        self.mesh_ = self.ax_.pcolormesh(*edges, cells, **{**defaults, **style})
        self.colorbar_ = self.figure_.colorbar(self.mesh_, ax=self.ax_, label="Weight")
        name_axes(self.ax_, self.labels[0], self.labels[1])
        self.ax_.set_aspect("equal")
        self.ax_.set_title(f"{cells.count()} of {cells.size} weights are not zero")
        return self
