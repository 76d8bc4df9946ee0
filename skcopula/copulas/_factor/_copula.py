"""The factor copula: from a list of named factors to parameters and a numerical model."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._core.hypotheses import Hypothesis
from skcopula._core.labels import default_columns, positions_of
from skcopula._core.tables import read_aligned
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array, Data, IntArray
from skcopula.copulas._base import Copula, Measure, Simulator
from skcopula.copulas._checks import checked
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._factor import _density, _draws, _moments, _starts
from skcopula.copulas._factor._factors import (
    LAWS,
    Factor,
    LatentFactor,
    ObservedFactor,
    skew_parameters,
    tail_parameter,
)
from skcopula.copulas._factor._groups import Grouping, labels_for_columns
from skcopula.copulas._factor._loading_tests import loading_hypotheses
from skcopula.copulas._factor._model import FactorModel
from skcopula.distributions import HansenLaw


class FactorCopula(Copula):
    """The copula of X_j = sum over the factors of loading * factor, plus independent noise.

    The default is the model of Oh and Patton (2013): one skewed t factor named "common", t noise,
    and one shared tail parameter. Every latent law has variance 1, so their sigma squared is the
    loading squared. A factor's arguments are reached as in a Pipeline: `common__skew`.

    Parameters
    ----------
    factors : list of (str, LatentFactor or ObservedFactor), optional
    groups : list, dict or "each", optional
        A label per column, or a mapping from column names to labels. "each" makes every column a
        group, which frees the loadings of a factor with `by_group=True`.
    noise : {"t", "skewt", "normal"}, default="t"
    inv_df : float, optional
        The inverse of the degrees of freedom, in [0, 0.5), of the noise and of every factor that
        shares it. Zero gives the normal.
    noise_skew : float, optional
        The skew of "skewt" noise.
    dim : int, optional
    observed : array-like or dict of arrays, optional
        A sample of the observed factors, a column each, whose empirical distribution is their law.
        `FactorCovariateSMM` fills it in.
    """

    _has_latent_factors = True
    _is_cdf_slow = True

    def __init__(
        self,
        factors: Sequence[tuple[str, Factor]] | None = None,
        *,
        groups: Any = None,
        noise: str = "t",
        inv_df: float | None = None,
        noise_skew: float | None = None,
        dim: int | None = None,
        observed: Data = None,
    ) -> None:
        self.factors = factors
        self.groups = groups
        self.noise = noise
        self.inv_df = inv_df
        self.noise_skew = noise_skew
        self.dim = dim
        self.observed = observed

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the arguments, and if `deep` also each factor and its arguments."""
        params = super().get_params(deep=False)
        for name, factor in self._factors if deep else []:
            params[name] = factor
            params.update({f"{name}__{key}": value for key, value in factor.get_params().items()})
        return params

    def set_params(self, **params: Any) -> Self:
        """Set arguments, whole factors by name, or a factor's arguments."""
        own = self.get_params(deep=False)
        super().set_params(**{key: params.pop(key) for key in own if key in params})
        if params:
            self.factors = [(name, params.pop(name, factor)) for name, factor in self._factors]
        return super().set_params(**params)

    @checked
    def logpdf(self, U: Data, factors: Data = None) -> Array:
        """Return the log density of each row of `U`, clipped to [1e-10, 1 - 1e-10].

        Observed factors are integrated out, unless `factors` gives their value in each row, with
        the columns of `observed`. The density is then conditional on them.
        """
        given = None
        if factors is not None:
            given = self._observed_columns(factors, "factors")
            if len(given) != len(U) or not given.size:
                raise ValueError("factors needs an ObservedFactor, and one row for each row of U.")
        return _density.log_density(self._model(), U, given)

    @property
    def n_uniforms(self) -> int:
        """One uniform per latent variable and per column; a last one picks an observed row."""
        terms = [self._factors[term][1] for term, _ in self._variables(self._grouping)]
        n_latent = sum(isinstance(factor, LatentFactor) for factor in terms)
        return n_latent + self._dim + (n_latent < len(terms))

    @property
    def _factors(self) -> list[tuple[str, Factor]]:
        if self.factors is None:
            return [("common", LatentFactor())]
        if not isinstance(self.factors, list | tuple) or not self.factors:
            raise ValueError(f"factors must be a list of (name, factor); got {self.factors!r}.")
        taken = {"factors", "groups", "noise", "inv_df", "noise_skew", "dim", "observed"}
        for entry in self.factors:
            name, factor = entry if isinstance(entry, list | tuple) and len(entry) == 2 else (0, 0)
            if not (isinstance(name, str) and isinstance(factor, Factor)):
                raise ValueError(
                    f"factors takes (name, LatentFactor or ObservedFactor); got {entry!r}."
                )
            if name in taken or "__" in name:
                raise ValueError(f"The factor name {name!r} is taken or contains '__'. Rename it.")
            taken.add(name)
        return list(self.factors)

    @property
    def _grouping(self) -> Grouping:
        return Grouping.of(self.groups, self.dim)

    @property
    def _dim(self) -> int:
        return len(self._grouping.members)

    def _for_columns(self, columns: Sequence[str]) -> Self:
        if self.groups is None:
            return super()._for_columns(columns)
        # Only a copula that needs no fit may take unnamed columns in the order of its mapping.
        by_order = hasattr(self.groups, "keys") and not self.free_parameters()[0]
        labels = labels_for_columns(self.groups, columns, by_order)
        return super()._for_columns(columns)._replace(groups=labels)

    def _parameters(self) -> list[Parameter]:
        check_choice("noise", self.noise, LAWS)
        labels, parameters = self._grouping.labels, []
        units, shared_tail = self._loading_units(), self.noise != "normal"
        for name, factor in self._factors:
            if self.groups is None and _uses_groups(factor):
                raise ValueError(f"The factor {name!r} refers to groups: give the copula groups=.")
            if isinstance(factor, LatentFactor):
                parameters += factor._parameters(name, labels)
                shared_tail |= factor._shares_tail
            else:
                parameters += factor._loading_parameters(name, labels, units[name], signed=True)
        if shared_tail:
            parameters.append(tail_parameter("inv_df", self.inv_df))
        elif self.inv_df not in (None, 0):
            raise ValueError(f"inv_df is {self.inv_df!r}, but no t law shares it. Leave it None.")
        return parameters + skew_parameters("noise_skew", self.noise_skew, self.noise)

    def _assign(self, values: dict[str, float]) -> Self:
        labels = self._grouping.labels
        factors = [(name, factor._assigned(name, labels, values)) for name, factor in self._factors]
        own = {name: values[name] for name in ("inv_df", "noise_skew") if name in values}
        return self._replace(factors=factors, **own)

    def _boundary_hint(self, name: str, value: float) -> str:
        if name.endswith("inv_df") and value < 0.01:
            return "The data show no tail dependence: consider normal laws."
        if ".loading" in name and abs(value) < 0.01:
            return (
                "Drop the factor. For negative dependence, give a common factor loadings by "
                "group; to reverse an observed factor, negate its series."
            )
        return ""

    def _guesses(self, U: Array) -> dict[str, float]:
        return _starts.guess_loadings(self._factors, self._grouping, self._loading_units(), U)

    def _column_classes(self) -> IntArray:
        members = self._grouping.members
        return members if any(_uses_groups(f) for _, f in self._factors) else 0 * members

    def _group_labels(self) -> list[str] | None:
        grouping = self._grouping
        return None if self.groups is None else [grouping.labels[g] for g in grouping.members]

    def _identifying_pairs(self) -> str:
        classes = self._column_classes()
        if not classes.any():
            return "all"
        latent = [(name, f) for name, f in self._factors if isinstance(f, LatentFactor)]
        loaded = [g for name, f in latent for g in f._loaded(name, self._grouping.labels)]
        # Within a group, two latent factors differ only in their shapes.
        separable = len(loaded) == len(set(loaded)) and np.bincount(classes).min() > 1
        return "within" if separable else "within_between"

    @checked
    def cdf(self, U: Array) -> Array:
        return _density.distribution_function(self._model(), U)

    @checked
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        known = {parameter.name: parameter for parameter in self._parameters()}
        return _density.derivatives(
            lambda values: self.with_parameters(values)._model(), [known[n] for n in names], U
        )

    @checked
    def from_uniforms(self, V: Array) -> Array:
        return _draws.copula_draws(self._model(), V)

    def _marginal_logpdf(self, pair: list[int], U: Array) -> Array:
        return _density.log_density(self._model().on_columns(pair), U)

    def _independence_values(self) -> dict[str, float]:
        return {p.name: 0.0 for p in self._parameters() if ".loading" in p.name}

    def _hypotheses(
        self, estimates: Sequence[Parameter], errors: Mapping[str, float]
    ) -> dict[str, Hypothesis]:
        found = {p.name: Hypothesis.zero_if_signed(p.bounds) for p in estimates}
        for name, factor in self._factors:
            names = factor._loading_names(name, self._grouping.labels).values()
            is_shared = not getattr(factor, "per_group", False)
            found |= loading_hypotheses(
                [p for p in estimates if p.name in names], errors, is_shared
            )
        return found

    def _simulator(self, V: Array) -> Simulator:
        draws = _draws.FixedDraws(V, picks_rows=bool(self._observed_factors))
        return lambda copula: draws.of(copula._model())

    def _implied(self, measures: Sequence[Measure], pairs: IntArray) -> Array:
        model = self._model()
        return _moments.implied_measures(model, measures, model.groups[pairs])

    @property
    def _observed_factors(self) -> list[tuple[str, ObservedFactor]]:
        return [(name, f) for name, f in self._factors if isinstance(f, ObservedFactor)]

    def _observed_columns(self, data: Data, argument: str) -> Array:
        """Return the series of each observed factor, a column each."""
        if isinstance(data, dict):
            labels, values = list(map(str, data)), np.column_stack(list(data.values()))
        else:
            table = read_aligned(data, argument)
            labels, values = table.columns, table.values
        if labels == default_columns(len(labels)) and isinstance(self.observed, dict):
            labels = list(map(str, self.observed))[: len(labels)]
        wanted = [factor.column for _, factor in self._observed_factors]
        positions = positions_of(wanted, labels, "An ObservedFactor wants column")
        return np.asarray(values[:, positions], dtype=float)

    def _loading_units(self) -> dict[str, float]:
        """Return for each factor the loading that gives its term unit variance."""
        units = {name: 1.0 for name, _ in self._factors}
        if self.observed is not None:
            spreads = self._observed_columns(self.observed, "observed").std(axis=0)
            for (name, _), spread in zip(self._observed_factors, spreads, strict=True):
                if not spread > 0:
                    raise ValueError(f"The series of the factor {name!r} is constant or has NaN.")
                units[name] = 1 / float(spread)
        return units

    def _variables(self, grouping: Grouping) -> list[tuple[int, list[str]]]:
        """List each random variable's factor and the groups that it moves, latent ones first."""
        latent, observed = [], []
        for term, (name, factor) in enumerate(self._factors):
            loaded = factor._loaded(name, grouping.labels)
            if not isinstance(factor, LatentFactor):
                observed.append((term, loaded))
            else:
                latent += [(term, [g]) for g in loaded] if factor.per_group else [(term, loaded)]
        return latent + observed

    def _model(self) -> FactorModel:
        grouping, factors = self._grouping, self._factors
        observed = np.empty((1, 0))
        if self._observed_factors:
            if self.observed is None:
                raise ValueError(
                    "This copula has an ObservedFactor but no sample of it. Fit it with "
                    "FactorCovariateSMM and factors=..., or give FactorCopula(observed=...)."
                )
            observed = self._observed_columns(self.observed, "observed")
        by_term = [factor._loadings(name, grouping.labels) for name, factor in factors]
        variables = self._variables(grouping)
        loadings = np.full((len(grouping.labels), len(variables)), np.nan)
        row_of = {label: row for row, label in enumerate(grouping.labels)}
        for k, (term, loaded) in enumerate(variables):
            loadings[[row_of[g] for g in loaded], k] = [by_term[term][g] for g in loaded]
        laws = [
            _law(f.distribution, self.inv_df if f._shares_tail else f.inv_df, f.skew)
            for f in (factors[term][1] for term, _ in variables)
            if isinstance(f, LatentFactor)
        ]
        pattern = ~np.isnan(loadings)
        return FactorModel(
            groups=grouping.members,
            noise=_law(self.noise, self.inv_df, self.noise_skew),
            laws=tuple(laws),
            observed=observed,
            loadings=np.where(pattern, loadings, 0.0),
            pattern=pattern,
            terms=np.array([term for term, _ in variables]),
        )


def _law(kind: str, inv_df: Any, skew: Any) -> HansenLaw:
    return HansenLaw(0.0 if kind == "normal" else float(inv_df), float(skew or 0.0))


def _uses_groups(factor: Factor) -> bool:
    return factor._varies or factor.groups is not None or getattr(factor, "per_group", False)
