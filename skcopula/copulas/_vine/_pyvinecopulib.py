"""Selection by pyvinecopulib, and conversion to and from its Vinecop."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula.copulas._families._clayton import ClaytonCopula
from skcopula.copulas._families._frank import FrankCopula
from skcopula.copulas._families._gaussian import GaussianCopula
from skcopula.copulas._families._gumbel import GumbelCopula
from skcopula.copulas._families._independence import IndependenceCopula
from skcopula.copulas._families._joe import JoeCopula
from skcopula.copulas._families._student import StudentCopula
from skcopula.copulas._vine._pairs import is_list
from skcopula.copulas._vine._structure import Edge, dimension, peel
from skcopula.exceptions import DataWarning

FAMILIES: dict[str, Any] = {
    "independence": IndependenceCopula,
    "gaussian": GaussianCopula,
    "student": StudentCopula,
    "clayton": ClaytonCopula,
    "gumbel": GumbelCopula,
    "frank": FrankCopula,
    "joe": JoeCopula,
}
NAMES = {family: name for name, family in FAMILIES.items()}
ROTATED = ("clayton", "gumbel", "joe")
# pyvinecopulib fits no pair copula to fewer rows.
_FEWEST_ROWS = 10

Structure = list[list[tuple[int, int]]]


def read_families(families: Any) -> list[str]:
    """Validate one name of a family or several; None means all."""
    if families is None:
        return list(FAMILIES)
    names = list(families) if is_list(families) and len(families) else [families]
    for name in names:
        check_choice("Each of families", name, FAMILIES)
    return list(dict.fromkeys(names))


def select(
    U: Array, edges: Sequence[Edge] | None, families: Sequence[str], n_trees: int, criterion: str
) -> tuple[Structure, list[list[Any]]]:
    """Choose the families and, without `edges`, the trees. Every parameter is left free."""
    pv = _library("Selecting a vine's structure or families")
    if len(U) < _FEWEST_ROWS:
        message = (
            f"On fewer than {_FEWEST_ROWS} rows pyvinecopulib selects independence for every edge, "
            "whatever the families. Give both structure and pairs."
        )
        warn(message, DataWarning)
    controls = pv.FitControlsVinecop(
        family_set=[_their_family(pv, name) for name in families],
        # With no likelihoods to compare, the far quicker inversion of Kendall's tau will do.
        parametric_method="mle" if len(families) > 1 else "itau",
        selection_criterion=criterion,
        trunc_lvl=n_trees,
        # Preselection drops families whose tails look wrong, leaving independence if all do.
        preselect_families=False,
    )
    given = {} if edges is None else {"structure": _their_structure(pv, edges)}
    vinecop = pv.Vinecop.from_data(np.asfortranarray(U), controls=controls, **given)
    return from_vinecop(vinecop, with_values=False)


def from_vinecop(vinecop: Any, with_values: bool = True) -> tuple[Structure, list[list[Any]]]:
    """Return the trees and the pair copulas of a Vinecop."""
    if not isinstance(vinecop, _library("Converting a vine").Vinecop):
        raise ValueError(f"vinecop must be a pyvinecopulib.Vinecop; got {type(vinecop).__name__}.")
    if "d" in vinecop.var_types:
        raise ValueError("vinecop has discrete variables, and VineCopula is for continuous ones.")
    dim, matrix, known = vinecop.dim, vinecop.matrix.astype(int) - 1, vinecop.pair_copulas
    if not known:
        return [[(k, k + 1) for k in range(dim - 1)]], [[IndependenceCopula()] * (dim - 1)]
    structure = [
        [(int(matrix[dim - 1 - e, e]), int(matrix[t, e])) for e in range(dim - 1 - t)]
        for t in range(len(known))
    ]
    return structure, [[_our_pair(bicop, with_values) for bicop in tree] for tree in known]


def to_vinecop(edges: Sequence[Edge], pairs: Sequence[Any]) -> Any:
    """Return the Vinecop with the same density, and the same draws from the same uniforms."""
    pv = _library("Converting a vine")
    trees: list[list[Any]] = [[] for _ in range(edges[-1].tree)]
    for _, chain in peel(edges):
        for tree, (number, side) in zip(trees, chain, strict=False):
            pair = transposed(pairs[number]) if side else pairs[number]
            tree.append(_their_pair(pv, pair, edges[number].label))
    return pv.Vinecop.from_structure(structure=_their_structure(pv, edges), pair_copulas=trees)


def transposed(pair: Any) -> Any:
    """Return one of `FAMILIES` with its two variables exchanged."""
    opposed = type(pair) in NAMES and getattr(pair, "rotation", 0) in (90, 270)
    return pair._replace(rotation=360 - pair.rotation) if opposed else pair


def _library(purpose: str) -> Any:
    try:
        import pyvinecopulib
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs pyvinecopulib: pip install 'skcopula[vine]'. A vine whose structure "
            "and pairs are given, such as VineCopula('D', StudentCopula()), works without it."
        ) from error
    return pyvinecopulib


def _their_family(pv: Any, name: str) -> Any:
    return getattr(pv.BicopFamily, "indep" if name == "independence" else name)


def _their_structure(pv: Any, edges: Sequence[Edge]) -> Any:
    dim = dimension(edges)
    matrix = np.zeros((dim, dim), dtype=np.uint64, order="F")
    for column, (variable, chain) in enumerate(peel(edges)):
        matrix[dim - 1 - column, column] = variable + 1
        matrix[: len(chain), column] = [edges[number].pair[1 - side] + 1 for number, side in chain]
    return pv.RVineStructure.from_matrix(matrix)


def _our_pair(bicop: Any, with_values: bool) -> Any:
    name = "independence" if bicop.family.name == "indep" else bicop.family.name
    if name not in FAMILIES:
        raise ValueError(
            f"vinecop has a pair of the family {name!r}, which skcopula lacks. Limit its "
            f"family_set to {', '.join(FAMILIES)}."
        )
    values = np.ravel(bicop.parameters).tolist() if with_values else []
    return FAMILIES[name](*values, **({"rotation": bicop.rotation} if name in ROTATED else {}))


def _their_pair(pv: Any, pair: Any, label: str) -> Any:
    if type(pair) not in NAMES:
        raise ValueError(f"pyvinecopulib has no {type(pair).__name__}, as on the edge {label}.")
    name, rotation = NAMES[type(pair)], getattr(pair, "rotation", 0)
    values = np.array([[parameter.value] for parameter in pair._parameters()])
    if name == "independence" or (name in ("clayton", "frank") and not values.any()):
        return pv.Bicop()
    if name == "frank":
        values, rotation = -values if rotation in (90, 270) else values, 0
    try:
        return pv.Bicop(family=_their_family(pv, name), rotation=rotation, parameters=values)
    except RuntimeError as error:
        raise ValueError(
            f"{pair!r} on the edge {label} is beyond pyvinecopulib's bounds: {error}"
        ) from error
