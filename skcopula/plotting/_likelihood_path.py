"""The log-likelihood of an iterative fit, step by step."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array
from skcopula.joint import Stages
from skcopula.plotting._shared import axes

# Markers on a longer path would merge into a band.
_MOST_MARKED = 50


class LikelihoodPathDisplay:
    """Plot the log-likelihood of an `IterativeMLE` after each step, or what each sweep gained.

    The first is Figure 6.1 of Hautsch, Okhrin and Ristig (2014). Create the plot with
    `from_estimator`, and pass the same `ax` again to compare fits.

    Parameters
    ----------
    loglik_path : ndarray of shape (n_steps,)
    name : str, optional
        The line's label in a legend.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
    line_ : matplotlib Line2D
    """

    def __init__(self, loglik_path: Array, *, name: str | None = None) -> None:
        self.loglik_path = loglik_path
        self.name = name

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, kind: str = "loglik", name: str | None = None, ax: Any = None
    ) -> Self:
        """Plot the `loglik_path_` of a fitted estimator.

        Parameters
        ----------
        estimator : IterativeMLE
            Fitted. It may end a Pipeline, or be the best model of a search.
        kind : {"loglik", "gain"}, default="loglik"
            "gain" is each sweep's rise on a log scale, which leaves out a rise of zero. It falls
            along a straight line once the sweeps converge at their final rate.
        name : str, optional
        ax : matplotlib Axes, optional
            By default a new figure's.

        Returns
        -------
        LikelihoodPathDisplay
        """
        fit = Stages.of(estimator).last
        if hasattr(fit, "fit"):
            check_is_fitted(fit)
        if not hasattr(fit, "loglik_path_"):
            raise ValueError(f"estimator must be an IterativeMLE; got a {type(fit).__name__}.")
        return cls(np.array(fit.loglik_path_), name=name).plot(ax, kind=kind)

    def plot(self, ax: Any = None, *, kind: str = "loglik") -> Self:
        """Draw the stored path. `kind` is as in `from_estimator`."""
        check_choice("kind", kind, ["loglik", "gain"])
        heights = np.asarray(self.loglik_path, dtype=float)
        steps = np.arange(1, len(heights) + 1)
        if kind == "gain":
            steps, gains = steps[1:], np.diff(heights)
            if not (gains > 0).any():
                raise ValueError("No sweep raised the likelihood, so use kind='loglik'.")
            heights = np.where(gains > 0, gains, np.nan)
        self.ax_ = axes(ax)
        self.figure_ = self.ax_.figure
        marker = "o" if len(steps) <= _MOST_MARKED else None
        (self.line_,) = self.ax_.plot(steps, heights, marker=marker, markersize=4, label=self.name)
        self.ax_.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        if kind == "gain":
            self.ax_.set(xlabel="Step", ylabel="Gain in log-likelihood", yscale="log")
        else:
            self.ax_.set(xlabel="Step", ylabel="Log-likelihood", yscale="linear")
            self.ax_.ticklabel_format(axis="y", useOffset=False)
        if self.name is not None:
            self.ax_.legend(frameon=False)
        return self
