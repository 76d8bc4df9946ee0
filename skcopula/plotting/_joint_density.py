"""A joint model's density for a pair of columns, in the next period."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skcopula._core.sample import Sample
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array, Data
from skcopula._utils.seeds import Seed
from skcopula.joint import FittedCopula, JointModel, are_training_rows
from skcopula.plotting._density import DensityDisplay, check_plot, read_pair
from skcopula.plotting._pair_density import pair_density
from skcopula.plotting._shared import pyplot


class JointDensityDisplay(DensityDisplay):
    """Plot a joint model's density for two columns in the data's units, in the next period.

    Other columns are integrated out. Create the plot with `from_estimator`.

    Parameters
    ----------
    x, y : ndarray
        The grid along each axis.
    density : ndarray of shape (len(y), len(x))
    labels : pair of str
    exact : bool, default=True
        False where the copula's density is a kernel estimate from its draws.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
    surface_ : matplotlib contour set or surface
    colorbar_ : matplotlib Colorbar or None
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Data = None,
        *,
        columns: Sequence[Any] = (0, 1),
        kind: str = "contour",
        coverage: float = 0.995,
        grid_resolution: int = 100,
        exog: Data = None,
        future_exog: Data = None,
        random_state: Seed = None,
        ax: Any = None,
    ) -> Self:
        """Compute and plot the density of the row that follows those seen so far.

        Parameters
        ----------
        estimator : CopulaModel
            Or another joint model, fitted. A fitted search stands for its best model.
        X : array-like of shape (n_samples, n_columns), optional
            The rows seen since the fit. They matter only to dynamic margins. The training rows
            count as none.
        columns : pair of labels or positions, default=(0, 1)
        kind : {"contour", "surface"}, default="contour"
        coverage : float, default=0.995
            Each axis spans this central share of its column's distribution.
        grid_resolution : int, default=100
            Points along each axis.
        exog : array-like, optional
            The margins' covariates in the rows of `X`.
        future_exog : array-like of shape (1, n_exog), optional
            Their values in the next period, if they enter without a lag.
        random_state : int, Generator or RandomState, optional
            For a copula whose density for the pair must be estimated from draws.
        ax : matplotlib Axes, optional
            By default a new figure's.

        Returns
        -------
        JointDensityDisplay
        """
        pyplot()  # Fail before the work.
        size = check_plot(kind, grid_resolution)
        tail = (1 - check_number("coverage", coverage, 0, 1)) / 2
        model = FittedCopula.of(estimator)
        if model.stages.transformers or not isinstance(model.stages.last, JointModel):
            raise ValueError(
                "A joint density needs a joint model. For a Pipeline fit CopulaModel(pipe[:-1], "
                "pipe[-1]), and for a copula alone use CopulaDensityDisplay."
            )
        names = model.columns()
        pair = read_pair(columns, names)
        margins = _next_margins(model.stages.last, X, exog, future_exog, tail, size)
        (x, y), (u, v), (across, up) = (values[:, pair].T for values in margins)
        density, exact = pair_density(model.copula, len(names), pair, u, v, random_state)
        labels = [names[k] for k in pair]
        display = cls(x=x, y=y, density=density * np.outer(up, across), labels=labels, exact=exact)
        return display.plot(ax, kind=kind)


def _next_margins(
    model: JointModel, X: Data, exog: Data, future_exog: Data, tail: float, size: int
) -> tuple[Array, Array, Array]:
    """Return a grid for each column, and on it the next period's distribution and density."""
    if X is not None and len(X) >= model.n_samples_:
        seen = Sample.of(model._read_new(X), model._checked_exog(exog))
        if are_training_rows(model._chain, seen, model):
            X = exog = None
    chain = model._chain_after(X, exog)
    future = model._future(chain, 1, future_exog)
    ends = np.tile([[[tail]], [[1 - tail]]], model.n_features_in_)
    lowest, highest = chain.inverse_paths(ends, future)[:, 0]
    grid = np.linspace(lowest, highest, size)
    # One row at a time, since a filter would take a second row for the period after.
    rows = [Sample(row, [], exog=future) for row in grid[:, None]]
    stages = list(map(chain.stages, rows))
    log_densities = np.vstack(list(map(chain.log_jacobian, stages, rows)))
    return grid, np.vstack([own[-1] for own in stages]), np.exp(log_densities)
