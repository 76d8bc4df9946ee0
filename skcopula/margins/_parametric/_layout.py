"""Which law, covariates and parameters each column of `ParametricMargins` has."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skcopula._core.labels import keyed_by_position
from skcopula._core.parameters import check_names, free_parameters_of, read_init
from skcopula._core.tables import Table
from skcopula._utils.arguments import check_choice, check_number
from skcopula._utils.arrays import Array
from skcopula.distributions import Distribution, Normal, standardized
from skcopula.margins._parametric._column import ColumnModel

_PLACES = ("auto", "loc", "scale", "both")


class Layout(NamedTuple):
    """The columns' models, and each parameter's name, name without a column, and bounds."""

    models: list[ColumnModel]
    names: list[str]
    terms: list[str]
    bounds: list[tuple[float, float]]

    def starts(self, init: Any) -> dict[int, float]:
        """Return the user's starts by position. "df" names every column's, "df[BAC]" one."""
        given = read_init(init)
        check_names(given, list(dict.fromkeys(self.terms + self.names)), "init")
        return {
            k: check_number(f"init[{key!r}]", given[key], *self.bounds[k], "[]")
            for k, keys in enumerate(zip(self.terms, self.names, strict=True))
            for key in keys
            if key in given
        }


def lay_out(
    distribution: Any, shared: Any, exog_in: Any, columns: list[str], exog_names: list[str]
) -> Layout:
    """Validate the arguments of `ParametricMargins`, and number the parameters."""
    covariates = [_covariates_of(label, columns, exog_names) for label in columns]
    places = _places(exog_in, [name for own in covariates for name in own])
    is_flag = isinstance(shared, bool | np.bool_)
    if not (is_flag or isinstance(shared, list | tuple | set)):
        raise ValueError(f"shared must be True, False or a list of names; got {shared!r}.")

    layout, numbered = Layout([], [], [], []), dict[str, int]()
    for label, law, own in zip(columns, _laws(distribution, columns), covariates, strict=True):
        bounds = {parameter.name: parameter.bounds for parameter in free_parameters_of(law)}
        names, chosen = list(bounds), dict[str, list[int]](loc=[], scale=[])
        usual = _usual_place(law) if own else None
        for place, used in chosen.items():
            for name, position in own.items():
                if (usual if places[name] == "auto" else places[name]) in (place, "both"):
                    used.append(position)
                    bounds[f"{name}.{place}"] = (-np.inf, np.inf)
        positions = []
        for term, (low, high) in bounds.items():
            name = term if (shared if is_flag else term in shared) else f"{term}[{label}]"
            k = numbered.setdefault(name, len(numbered))
            if k == len(layout.names):
                layout.names.append(name)
                layout.terms.append(term)
                layout.bounds.append((low, high))
            layout.bounds[k] = (max(low, layout.bounds[k][0]), min(high, layout.bounds[k][1]))
            positions.append(k)
        layout.models.append(
            ColumnModel(label, law, names, chosen["loc"], chosen["scale"], positions)
        )
    if not is_flag:
        check_names(shared, list(dict.fromkeys(layout.terms)), "shared")
    return layout


def check_covariates_vary(layout: Layout, exog: Table) -> None:
    """Raise for a covariate that has one value in all the cells that share its coefficient."""
    sources: dict[int, list[int]] = {}
    for model in layout.models:
        coefficients = model.positions[len(model.names) :]
        for k, source in zip(coefficients, model.shifting + model.stretching, strict=True):
            sources.setdefault(k, []).append(source)
    for k, used in sources.items():
        if np.ptp(exog.values[:, used]) == 0:
            raise ValueError(
                f"Column {exog.columns[used[0]]!r} of exog is constant, so {layout.names[k]} "
                "cannot be told from the law's own location or scale. Drop the column, or share "
                "the coefficient with a column in which the covariate has another value."
            )


def after_filter(laws: Any, residuals: Array, is_rescaled: bool) -> Any:
    """Take from the distributions what a filter carries: the location, and perhaps the scale.

    A filter that divides and leaves positive residuals, as a VMEM does, fixes the mean at 1. One
    that only subtracts, as a VARMA with standardize=False, fixes loc at 0 and frees the scale.
    """
    if isinstance(laws, Mapping):
        return {key: after_filter(law, residuals, is_rescaled) for key, law in laws.items()}
    if isinstance(laws, list | tuple):
        return [after_filter(law, residuals, is_rescaled) for law in laws]
    law = Normal() if laws is None else laws
    if not isinstance(law, Distribution):
        return law  # The fit says what is wrong with it.
    if is_rescaled:
        return standardized(law, positive=bool(np.all(residuals > 0)))
    return law.with_parameters({"loc": 0.0}) if "loc" in law.free_parameters()[0] else law


def _laws(distribution: Any, columns: list[str]) -> list[Distribution]:
    if isinstance(distribution, Mapping):
        laws = _by_column(distribution, columns)
    elif isinstance(distribution, list | tuple):
        laws = list(distribution)
        if len(laws) != len(columns):
            raise ValueError(
                f"distribution lists {len(laws)} laws, but X has {len(columns)} columns. Give one "
                "for each column, or a single law for all."
            )
    else:
        laws = [Normal() if distribution is None else distribution] * len(columns)
    for law in laws:
        if not isinstance(law, Distribution):
            raise ValueError(
                "distribution must be an instance of skcopula.distributions.Distribution, such as "
                f"Gamma() or ScipyDistribution(scipy.stats.fisk), or a list or dict; got {law!r}."
            )
    return copy.deepcopy(laws)


def _by_column(laws: Mapping[Any, Any], columns: list[str]) -> list[Any]:
    found = keyed_by_position(laws, columns, "distribution names the column")
    if missing := [label for k, label in enumerate(columns) if k not in found]:
        raise ValueError(f"distribution has no law for the column {missing[0]!r}. Add one.")
    return [found[k] for k in range(len(columns))]


def _covariates_of(label: str, columns: list[str], exog_names: list[str]) -> dict[str, int]:
    """Return the column of exog for each covariate: "age" serves all, and "age[1995]" one."""
    own: dict[str, int] = {}
    for position, name in enumerate(exog_names):
        covariate = name
        if name.endswith("]") and "[" in name:
            owner = next((c for c in columns if name.endswith(f"[{c}]")), None)
            if owner is None:
                raise ValueError(
                    f"The brackets in column {name!r} of exog must hold a column of X, one of "
                    f"{columns}. Rename it; without brackets it serves every column."
                )
            if owner != label:
                continue
            covariate = name.removesuffix(f"[{label}]")
        if covariate in own:
            raise ValueError(f"exog has both {covariate!r} and '{covariate}[{label}]'. Drop one.")
        own[covariate] = position
    return own


def _places(exog_in: Any, covariates: list[str]) -> dict[str, str]:
    given = exog_in if isinstance(exog_in, Mapping) else {}
    for place in given.values() if given is exog_in else [exog_in]:
        check_choice("exog_in", place, _PLACES)
    # A categorical covariate's name stands for all of its dummies.
    stems = {name: name.partition("=")[0] for name in covariates}
    check_names(given, list(dict.fromkeys([*stems, *stems.values()])), "exog_in")
    usual = "auto" if given is exog_in else exog_in
    return {name: given.get(name, given.get(stem, usual)) for name, stem in stems.items()}


def _usual_place(law: Distribution) -> str:
    """Stretch a law that begins at zero, so that it still does, and shift any other."""
    names, starts, _ = law.free_parameters()
    begins = law._at(dict(zip(names, starts, strict=True))).support()[0]
    return "scale" if begins == 0 and "loc" not in names else "loc"
