"""The quantile dependence of data beside that of copulas (Oh and Patton 2013, figure 1)."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from typing import Any, Self

import numpy as np

from skcopula._core.tables import Table
from skcopula._utils.arguments import check_cells, check_count, check_number, check_repeats
from skcopula._utils.arrays import Array, Data
from skcopula._utils.seeds import Seed, seed_sequence
from skcopula.dependence import bootstrap_dependence, quantile_dependence
from skcopula.joint import FittedCopula, JointModel, checked_draws
from skcopula.plotting._shared import axes, pyplot

# Curves differ in more than colour, so that they can be told apart in print.
_LINE_STYLES = ("-", "--", "-.", ":")


@dataclass(kw_only=True, eq=False, repr=False)
class QuantileDependenceDisplay:
    """Plot quantile dependence, averaged over all pairs of columns, in data and in copulas.

    At a level q up to 1/2 it is the probability that one variable lies below its q quantile given
    that another does; above 1/2, that it lies above. Create the plot with `from_estimator`.

    Parameters
    ----------
    levels : ndarray of shape (n_levels,)
    sample_dependence : ndarray of shape (n_levels,)
    model_dependence : dict of ndarray of shape (n_levels,)
        Each copula's curve, by label.
    band : ndarray of shape (2, n_levels), optional
        The lower and upper ends of a pointwise interval for the data's curve.
    confidence_level : float, optional
        That of the band, for the legend.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
    sample_line_ : matplotlib Line2D
    band_ : matplotlib collection or None
    lines_ : dict of matplotlib Line2D
        Each copula's line, by label.
    """

    levels: Array
    sample_dependence: Array
    model_dependence: Mapping[str, Array]
    band: Array | None = None
    confidence_level: float | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Data,
        *,
        levels: Sequence[float] | Array | None = None,
        confidence_level: float = 0.9,
        n_bootstrap: int = 1000,
        n_draws: int = 200_000,
        random_state: Seed = None,
        n_jobs: int | None = None,
        ax: Any = None,
        **metadata: Data,
    ) -> Self:
        """Compute and plot the curves of `X` and of one or several fitted copulas.

        Parameters
        ----------
        estimator : estimator, Pipeline, copula, or a dict of them by label
            Fitted, or with every parameter given. A fitted search stands for its best model.
        X : array-like of shape (n_samples, n_columns)
            What the estimator takes: raw data if it has margins, otherwise values in [0, 1]. With
            a dict, the first margins give the data's curve.
        levels : sequence of float, default=0.025, 0.05, ..., 0.975
        confidence_level : float, default=0.9
            That of the pointwise percentile band. It shows the noise of the data's curve alone,
            so a fitted curve inside it is no test of the model.
        n_bootstrap : int, default=1000
            Resamples of the rows, which must be independent. Zero draws no band.
        n_draws : int, default=200_000
            Draws from a copula that cannot compute its own quantile dependence.
        random_state : int, Generator or RandomState, optional
        n_jobs : int, optional
            The number of joblib workers for the bootstrap. It never changes the result.
        ax : matplotlib Axes, optional
            By default a new figure's.
        **metadata
            Series with the rows of `X` that the Pipeline's steps take, such as `exog`.

        Returns
        -------
        QuantileDependenceDisplay
        """
        pyplot()  # Fail before the work.
        grid = _read_levels(levels)
        tail = (1 - check_number("confidence_level", confidence_level, 0, 1)) / 2
        check_repeats("n_bootstrap", n_bootstrap, 0)
        check_count("n_draws", n_draws, 2)
        check_cells("Draws", (n_draws, 2), "Lower n_draws.")
        bootstrap_seed, draw_seed = seed_sequence(random_state).spawn(2)

        models = _label_models(estimator)
        first = next(iter(models.values()))
        data = next(filter(_has_margins, models.values()), first).read(X, metadata)
        curves = {
            label: _model_curve(model, data, grid, n_draws, draw_seed)
            for label, model in models.items()
        }
        band = None
        if n_bootstrap:
            resampled = bootstrap_dependence(
                data.values,
                grid,
                n_bootstrap=n_bootstrap,
                random_state=bootstrap_seed,
                n_jobs=n_jobs,
            )
            band = np.quantile(resampled, [tail, 1 - tail], axis=0)
        return cls(
            levels=grid,
            sample_dependence=np.asarray(quantile_dependence(data.values, grid, average=True)),
            model_dependence=curves,
            band=band,
            confidence_level=confidence_level,
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the stored curves on `ax`, by default in a new figure."""
        ax = axes(ax)
        (self.sample_line_,) = ax.plot(
            self.levels, self.sample_dependence, "o", color="0.2", ms=3.5, zorder=3, label="Data"
        )
        self.band_ = None
        if self.band is not None:
            share = "" if self.confidence_level is None else f"{100 * self.confidence_level:g}% "
            self.band_ = ax.fill_between(
                self.levels, *self.band, color="0.5", alpha=0.25, lw=0, label=f"{share}interval"
            )
        self.lines_ = {
            label: ax.plot(self.levels, curve, linestyle=style, label=label)[0]
            for (label, curve), style in zip(self.model_dependence.items(), cycle(_LINE_STYLES))
        }
        ax.set(xlabel="Quantile level", ylabel="Quantile dependence", xlim=(0, 1))
        ax.legend(frameon=False)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _read_levels(levels: Sequence[float] | Array | None) -> Array:
    if levels is None:
        return np.arange(1, 40) / 40
    if not np.size(levels):
        raise ValueError("levels is empty. Give quantile levels between 0 and 1.")
    return np.unique([check_number("levels", level, 0, 1) for level in np.ravel(levels).tolist()])


def _label_models(estimator: Any) -> dict[str, FittedCopula]:
    """Return the fitted models by label; a single one is labelled with its copula's class."""
    if not isinstance(estimator, Mapping):
        model = FittedCopula.of(estimator)
        return {type(model.copula).__name__: model}
    if not estimator:
        raise ValueError("estimator is an empty dict. Give at least one fitted model.")
    return {str(label): FittedCopula.of(model) for label, model in estimator.items()}


def _has_margins(model: FittedCopula) -> bool:
    return bool(model.stages.transformers) or isinstance(model.stages.last, JointModel)


def _model_curve(
    model: FittedCopula, data: Table, levels: Array, n_draws: int, seed: Seed
) -> Array:
    """Return the copula's quantile dependence, averaged over pairs: exact if it can be."""
    copula = model.copula_for(data)
    if hasattr(copula, "quantile_dependence"):
        with suppress(NotImplementedError):
            values = np.asarray(copula.quantile_dependence(levels))
            if values.ndim == 1:
                return values
            first, second = np.triu_indices(values.shape[1], 1)
            return values[:, first, second].mean(axis=1)
    draws = checked_draws(copula, n_draws, seed, len(data.columns))
    return np.asarray(quantile_dependence(draws, levels, average=True))
