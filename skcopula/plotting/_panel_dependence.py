"""The dependence between a panel's units as a heat map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.cluster import hierarchy
from sklearn.utils.validation import check_is_fitted

from skcopula._utils.arguments import check_choice, check_number
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.copulas import PlackettCopula
from skcopula.joint import Stages
from skcopula.panel import WaldIndependenceTest
from skcopula.plotting._shared import PLAIN_TEXT, axes, pyplot

# Beyond this many units the labels would overlap, so only some are written.
_MOST_LABELS = 60


@dataclass(kw_only=True, eq=False, repr=False)
class PanelDependenceDisplay:
    """Plot each pair's dependence, with a dot where it is significant. Untested pairs are grey.

    Create the plot with `from_estimator`.

    Parameters
    ----------
    values : ndarray of shape (n_units, n_units)
    significant : ndarray of bool, of the same shape
    labels : list of str
        Of the units.
    name : str
        Of the values.
    centre : float
        Their value under independence.
    title : str

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
    image_ : matplotlib AxesImage
    dots_ : matplotlib PathCollection
    colorbar_ : matplotlib Colorbar
    """

    values: Array
    significant: BoolArray
    labels: Sequence[str]
    name: str
    centre: float = 0.0
    title: str = ""

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        values: str = "auto",
        order: Any = None,
        alpha: float = 0.05,
        ax: Any = None,
    ) -> Self:
        """Plot the pairs of a fitted test.

        Parameters
        ----------
        estimator : WaldIndependenceTest
            Fitted. It may end a Pipeline, or be the best model of a search.
        values : {"auto", "estimate", "z", "correlation"}, default="auto"
            The copula's first tested parameter, the signed root of the Wald statistic, or
            Pearson's correlation of the residuals. A joint test has only the last. "auto" is the
            first that the test has.
        order : "cluster" or list of labels, optional
            "cluster" puts correlated units side by side. A list may leave some out.
        alpha : float, default=0.05
            Under the null, the chance of any dot at all.
        ax : matplotlib Axes, optional
            By default a new figure's, of a size that suits the panel.

        Returns
        -------
        PanelDependenceDisplay
        """
        test = Stages.of(estimator).last
        if not isinstance(test, WaldIndependenceTest):
            raise ValueError(f"estimator must be a WaldIndependenceTest; got {test!r}.")
        check_is_fitted(test)
        check_choice("values", values, ("auto", "estimate", "z", "correlation"))
        check_number("alpha", alpha, 0, 1)
        matrix, name, centre = _values(test, values)
        pvalues = getattr(test, "pair_pvalues_", np.ones(matrix.shape))
        labels = list(map(str, test.entities_))
        chosen = _order(order, labels, test.correlations_)
        return cls(
            values=matrix[np.ix_(chosen, chosen)],
            significant=pvalues[np.ix_(chosen, chosen)] <= alpha,
            labels=[labels[unit] for unit in chosen],
            name=name,
            centre=centre,
            title=f"Test of independence: p = {test.pvalue_:.3g}",
        ).plot(ax)

    def plot(self, ax: Any = None, *, cmap: Any = "RdBu_r") -> Self:
        """Draw the stored values, with independence in the middle of the colour map."""
        size = len(self.labels)
        side = max(4.8, 1.5 + 0.13 * min(size, _MOST_LABELS))
        self.ax_ = axes(ax, figsize=(side + 1, side))
        self.figure_ = self.ax_.figure
        reach = np.abs(self.values[np.isfinite(self.values)] - self.centre).max(initial=1e-3)
        colours = pyplot().get_cmap(cmap).with_extremes(bad="0.75")
        limits = {"vmin": self.centre - reach, "vmax": self.centre + reach}
        self.image_ = self.ax_.imshow(self.values, colours, interpolation="nearest", **limits)
        self.colorbar_ = self.figure_.colorbar(self.image_, ax=self.ax_, label=self.name)
        rows, columns = np.nonzero(self.significant)
        area = min(30, (110 / size) ** 2 * 2)
        self.dots_ = self.ax_.scatter(columns, rows, area, "white", edgecolors="black", lw=0.4)

        ticks = range(0, size, -(-size // _MOST_LABELS))
        labels, style = [self.labels[k] for k in ticks], {"fontsize": 10 if size < 20 else 7}
        self.ax_.set_xticks(ticks, labels, rotation=90, **PLAIN_TEXT, **style)
        self.ax_.set_yticks(ticks, labels, **PLAIN_TEXT, **style)
        self.ax_.set_title(self.title)
        return self


def _values(test: WaldIndependenceTest, values: str) -> tuple[Array, str, float]:
    is_joint = not hasattr(test, "pair_params_")
    if values == "correlation" or (values == "auto" and is_joint):
        return test.correlations_, "Correlation of residuals", 0.0
    if is_joint:
        raise ValueError(f"values={values!r} needs structure='pairwise'. Use 'correlation'.")
    name, null = next(iter(test.independence_.items()))
    estimates = test.pair_params_[name]
    if values == "z":
        return np.sign(estimates - null) * np.sqrt(test.pair_statistics_), "z", 0.0
    label = f"{name} of the {type(test.family_).__name__}"
    if isinstance(test.family_, PlackettCopula):
        return np.log(estimates), f"log {label}", 0.0
    return estimates, label, null


def _order(order: Any, labels: list[str], correlations: Array) -> IntArray:
    if order is None:
        return np.arange(len(labels))
    if np.ndim(order) == 0:
        check_choice("order", order, [None, "cluster"])
        gaps = 1 - np.nan_to_num(correlations[np.triu_indices(len(labels), 1)])
        return hierarchy.leaves_list(hierarchy.linkage(gaps, "average", optimal_ordering=True))
    wanted = list(map(str, order))
    unknown = [label for label in wanted if label not in labels]
    if unknown:
        raise ValueError(f"order names {unknown[0]!r}, which is not among the test's entities_.")
    if len(set(wanted)) < max(len(wanted), 2):
        raise ValueError(f"order must name two or more units, each once; got {wanted}.")
    return np.array([labels.index(label) for label in wanted])
