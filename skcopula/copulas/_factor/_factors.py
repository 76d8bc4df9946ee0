"""The terms of a factor copula, and the parameters that each brings."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._utils.arguments import check_choice, check_number
from skcopula._utils.pickles import Storable

LAWS = ("normal", "t", "skewt")
# A loading of 50 gives a correlation of 0.9996.
MAX_LOADING = 50.0
# The variance that standardises a t law is infinite at 0.5.
_INV_DF_BOUNDS = (0.0, 0.49)
# At -1 and 1, one half of the skewed t vanishes.
_SKEW_BOUNDS = (-0.99, 0.99)


def tail_parameter(name: str, value: Any) -> Parameter:
    """Describe the inverse of a law's degrees of freedom."""
    checked = None if value is None else check_number(name, value, 0, 0.5, "[)")
    return Parameter(name, checked, 0.15, _INV_DF_BOUNDS)


def skew_parameters(name: str, value: Any, law: str) -> list[Parameter]:
    """Describe a law's skew, if it has one."""
    if law == "skewt":
        checked = None if value is None else check_number(name, value, -1, 1)
        return [Parameter(name, checked, 0.0, _SKEW_BOUNDS)]
    if value not in (None, 0):
        raise ValueError(f"{name} is {value!r}, but the law {law!r} is symmetric. Use 'skewt'.")
    return []


class Factor(Storable):
    """What latent and observed factors share: loadings on groups of columns."""

    loading: Any
    by_group: bool
    groups: Any

    @property
    def _varies(self) -> bool:
        """Whether each group has its own loading."""
        return self.by_group or not (self.loading is None or np.isscalar(self.loading))

    def _loaded(self, name: str, labels: Sequence[str]) -> list[str]:
        """Return the labels of the groups that this factor loads on."""
        if self.groups is None:
            return list(labels)
        chosen = [self.groups] if np.isscalar(self.groups) else self.groups
        wanted = _known_labels(f"groups of {name!r}", chosen, labels)
        return [label for label in labels if label in wanted]

    def _loading_names(self, name: str, labels: Sequence[str]) -> dict[str, str]:
        """Map the label of each loaded group to the name of its loading."""
        suffix = "[{}]" if self._varies else ""
        return {g: f"{name}.loading{suffix.format(g)}" for g in self._loaded(name, labels)}

    def _loadings(self, name: str, labels: Sequence[str]) -> dict[str, Any]:
        """Map the label of each loaded group to its loading, None where that is free."""
        loaded = self._loaded(name, labels)
        if self.loading is None or np.isscalar(self.loading):
            return dict.fromkeys(loaded, self.loading)
        if hasattr(self.loading, "keys"):
            given = dict(self.loading)
            keys = _known_labels(f"loading of {name!r}", given, loaded)
            return {**dict.fromkeys(loaded), **dict(zip(keys, given.values(), strict=True))}
        if len(self.loading) != len(loaded):
            raise ValueError(
                f"loading of {name!r} has {len(self.loading)} entries for {len(loaded)} groups."
            )
        return dict(zip(loaded, self.loading, strict=True))

    def _loading_parameters(
        self, name: str, labels: Sequence[str], unit: float = 1.0, signed: bool = False
    ) -> list[Parameter]:
        """List the loadings. If `signed`, all but the first free one may be negative."""
        loadings = self._loadings(name, labels)
        parameters: dict[str, Parameter] = {}
        lower = 0.0
        for label, full_name in self._loading_names(name, labels).items():
            value = None if loadings[label] is None else check_number(full_name, loadings[label])
            bounds = (lower * unit, MAX_LOADING * unit)
            parameters.setdefault(full_name, Parameter(full_name, value, unit, bounds, unit))
            if signed and value != 0:
                lower = -MAX_LOADING
        return list(parameters.values())

    def _assigned(self, name: str, labels: Sequence[str], values: Mapping[str, float]) -> Self:
        """Return a copy with those of `values` that belong to this factor."""
        assigned = copy.copy(self)
        loadings = self._loadings(name, labels)
        for label, full_name in self._loading_names(name, labels).items():
            loadings[label] = values.get(full_name, loadings[label])
        assigned.loading = loadings if self._varies else next(iter(loadings.values()))
        for shape in ("skew", "inv_df"):
            if f"{name}.{shape}" in values:
                setattr(assigned, shape, values[f"{name}.{shape}"])
        return assigned


class LatentFactor(Factor):
    """An unobserved factor with mean 0 and variance 1.

    Parameters
    ----------
    distribution : {"skewt", "t", "normal"}, default="skewt"
        The skewed t is Hansen's (1994).
    loading : float, dict or list, optional
        Estimated if None. A dict by group label fixes some groups' loadings and leaves the rest
        free; a list follows the groups in their order of first appearance.
    skew : float, optional
        In (-1, 1), for "skewt". Negative values make joint crashes likelier than joint booms.
    inv_df : "shared", float or None, default="shared"
        The inverse of the degrees of freedom: the copula's own, a fixed number, or None to
        estimate a separate one.
    by_group : bool, default=False
        Whether each group has its own loading.
    per_group : bool, default=False
        Whether each group has its own independent factor with this law.
    groups : list, optional
        The labels of the groups that it loads on; by default all.
    """

    def __init__(
        self,
        distribution: str = "skewt",
        *,
        loading: Any = None,
        skew: float | None = None,
        inv_df: float | str | None = "shared",
        by_group: bool = False,
        per_group: bool = False,
        groups: Any = None,
    ) -> None:
        self.distribution = distribution
        self.loading = loading
        self.skew = skew
        self.inv_df = inv_df
        self.by_group = by_group
        self.per_group = per_group
        self.groups = groups

    @property
    def _shares_tail(self) -> bool:
        return self.distribution != "normal" and self.inv_df == "shared"

    def _parameters(self, name: str, labels: Sequence[str]) -> list[Parameter]:
        check_choice(f"distribution of {name!r}", self.distribution, LAWS)
        parameters = self._loading_parameters(name, labels, signed=not self.per_group)
        if self.distribution != "normal" and not self._shares_tail:
            parameters.append(tail_parameter(f"{name}.inv_df", self.inv_df))
        elif self.inv_df not in ("shared", None, 0):
            raise ValueError(f"{name}.inv_df is {self.inv_df!r}, but its law is normal. Use 't'.")
        return parameters + skew_parameters(f"{name}.skew", self.skew, self.distribution)


class ObservedFactor(Factor):
    """A factor that is a column of the observed series, taken with its empirical distribution.

    Its first estimated loading is non-negative, since dependence measures say little about that
    sign, and nothing if the factor is symmetric. To try the other sign, negate the series.

    Parameters
    ----------
    column : int or str, default=0
        The position or label of the series.
    loading : float, dict or list, optional
        As for `LatentFactor`, per unit of the series.
    by_group : bool, default=False
        Whether each group has its own loading.
    groups : list, optional
        The labels of the groups that it loads on; by default all.
    """

    def __init__(
        self,
        column: int | str = 0,
        *,
        loading: Any = None,
        by_group: bool = False,
        groups: Any = None,
    ) -> None:
        self.column = column
        self.loading = loading
        self.by_group = by_group
        self.groups = groups


def _known_labels(argument: str, given: Any, labels: Sequence[str]) -> list[str]:
    named = [str(label) for label in given]
    unknown = [label for label in named if label not in labels]
    if unknown or not named:
        raise ValueError(
            f"The {argument} must name some of the groups {list(labels)}; got {unknown or named}."
        )
    return named
