"""The weights of a Dantzig sieve as its tolerance grows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array
from skcopula.joint import Stages
from skcopula.plotting._shared import axes

_KEPT = {"color": "#1f6fb2", "linewidth": 1.0, "label": "Kept"}
_DROPPED = {"color": "#999999", "linewidth": 0.9, "linestyle": "--", "label": "Dropped"}


@dataclass(kw_only=True, eq=False, repr=False)
class TolerancePathDisplay:
    """Plot each weight of a `DantzigSieveMLE` against the tolerance, with a criterion.

    This is Figure 2.1 of Liu (2014). Create the plot with `from_estimator`.

    Parameters
    ----------
    tolerances : ndarray
        Increasing from zero.
    weights : ndarray of shape (len(tolerances), n_weights)
        Before any refit.
    criterion : ndarray of shape (len(tolerances),)
    criterion_name : str
    chosen : float
        One of `tolerances`.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
    criterion_ax_ : matplotlib Axes
        It shares the tolerances with `ax_`, and has its scale on the right.
    lines_ : list of matplotlib Line2D
        One for each weight.
    criterion_line_, chosen_line_ : matplotlib Line2D
    """

    tolerances: Array
    weights: Array
    criterion: Array
    criterion_name: str
    chosen: float

    @classmethod
    def from_estimator(cls, estimator: Any, *, criterion: str = "auto", ax: Any = None) -> Self:
        """Plot the `path_` of a fitted estimator, without the weights that are zero all along.

        Parameters
        ----------
        estimator : DantzigSieveMLE
            Fitted. It may end a Pipeline or a CopulaModel, or be the best model of a search.
        criterion : {"auto", "aic", "bic"}, default="auto"
            "auto" is the one that chose the tolerance, or the AIC if that was given.
        ax : matplotlib Axes, optional
            By default a new figure's.

        Returns
        -------
        TolerancePathDisplay
        """
        check_choice("criterion", criterion, ["auto", "aic", "bic"])
        last = Stages.of(estimator).last
        sieve = Stages.of(getattr(last, "estimator_", last)).last
        if hasattr(sieve, "fit"):
            check_is_fitted(sieve)
        if not hasattr(sieve, "path_"):
            raise ValueError(f"estimator must be a DantzigSieveMLE; got a {type(sieve).__name__}.")
        tolerances = sieve.path_["tolerance"].copy()
        if len(tolerances) < 2:
            raise ValueError(
                "The path holds the tolerance 0 alone: no other was given, or the sieve of order "
                f"{sieve.order_} had no weight to drop. Fit with tolerances=[...] to draw one."
            )
        if criterion == "auto":
            criterion = "bic" if sieve.tolerance == "bic" else "aic"
        weights = sieve.path_["weights"].reshape(len(tolerances), -1)
        return cls(
            tolerances=tolerances,
            weights=weights[:, weights.any(axis=0)],
            criterion=sieve.path_[criterion].copy(),
            criterion_name=criterion.upper(),
            chosen=sieve.tolerance_,
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the stored path."""
        self.ax_ = axes(ax)
        self.figure_ = self.ax_.figure
        kept = self.weights[np.searchsorted(self.tolerances, self.chosen)] > 0
        self.lines_ = [
            self.ax_.plot(self.tolerances, path, **(_KEPT if is_kept else _DROPPED))[0]
            for path, is_kept in zip(self.weights.T, kept, strict=True)
        ]
        # The scale is logarithmic, except for a first linear stretch that makes room for zero.
        threshold = 10 ** np.floor(np.log10(self.tolerances[1]))
        self.ax_.set_xscale("symlog", linthresh=threshold, linscale=0.4)
        self.ax_.set(xlabel="Tolerance", ylabel="Weight", ylim=(0, None))
        label = f"Chosen: {self.chosen:.2g}, {kept.sum()} weights"
        self.chosen_line_ = self.ax_.axvline(self.chosen, color="black", linestyle=":", label=label)

        self.criterion_ax_ = self.ax_.twinx()
        self.criterion_ax_.set_ylabel(self.criterion_name, color="#b3400f")
        (self.criterion_line_,) = self.criterion_ax_.plot(
            self.tolerances, self.criterion, "o-", color="#b3400f", label=self.criterion_name
        )
        lines = [*self.lines_, self.criterion_line_, self.chosen_line_]
        handles = list({line.get_label(): line for line in lines}.values())
        self.ax_.legend(
            handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False
        )
        return self
