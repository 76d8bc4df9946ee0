"""The vine copula."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from scipy import special

from skcopula._core.coordinates import Parameter
from skcopula._core.hypotheses import Hypothesis
from skcopula._core.labels import keyed_by_position
from skcopula._core.parameters import FreeParameters
from skcopula._core.parts import unchecked
from skcopula._core.tables import CLIP
from skcopula._utils.arguments import check_count, check_number
from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.seeds import Seed, open_uniforms
from skcopula.copulas._adapter import as_copula
from skcopula.copulas._base import Measure, Simulator
from skcopula.copulas._checks import checked
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._vine import _draws as draws
from skcopula.copulas._vine import _pyvinecopulib as peer
from skcopula.copulas._vine._arguments import VineArguments, unselected
from skcopula.copulas._vine._evaluator import Evaluator, blocks, hessian, log_density
from skcopula.copulas._vine._links import Link, link_for, to_levels, to_scores
from skcopula.copulas._vine._pairs import by_tree, listed_parameters, parameters_of
from skcopula.copulas._vine._sequential import sequential_estimates
from skcopula.copulas._vine._structure import Edge, peel


class VineCopula(VineArguments):
    """A regular vine: a product of pair copulas, each for two variables given some others.

    A parameter is named by its pair copula and its edge, as in ``corr[BAC,JPM|C]``. Beyond the
    first tree, the dependence measures come from 65,536 fixed quasi-random draws, as does `cdf`,
    and `tail_dependence` is NaN.

    Parameters
    ----------
    structure : None, "C", "D" or list, default=None
        A C-vine, a D-vine, or a list of trees, each a list of the pairs of columns that its edges
        join: ``[[(0, 1), (1, 2)], [(0, 2)]]``. What they are conditioned on follows from that.
        With None an estimator selects it, by pyvinecopulib.
    pairs : Copula or list, optional
        One bivariate copula for all edges, or an entry per tree: one copula, or a list with one
        per edge. Each edge has its own parameters. With None an estimator selects the families.
    order : list, optional
        The roots of a C-vine or the path of a D-vine. By default the order of the columns.
    truncation : int, optional
        The number of trees to keep. The pairs of later trees are independent.
    families : str or list of str, optional
        What `pairs` is selected from, with all rotations. By default "independence", "gaussian",
        "student", "clayton", "gumbel", "frank" and "joe".
    criterion : {"bic", "aic"}, default="bic"
        What selects the family of an edge.
    dim : int, optional
        The number of variables. By default that of the other arguments or the data, and else 2.
    columns : list of str, optional
        Labels for the variables. An estimator takes them from the data.

    Examples
    --------
    >>> from skcopula.copulas import ClaytonCopula, StudentCopula
    >>> vine = VineCopula("D", [StudentCopula(df=4), ClaytonCopula()], columns=["a", "b", "c"])
    >>> vine.free_parameters().names
    ['corr[a,b]', 'corr[b,c]', 'theta[a,c|b]']
    """

    _is_cdf_slow = True
    # A pair may stop naming a parameter once it has a value, so the vine notes those it gave.
    _remembered: Sequence[tuple[Any, list[Any]]] = ()

    def __init__(
        self,
        structure: Any = None,
        pairs: Any = None,
        *,
        order: Sequence[Any] | None = None,
        truncation: int | None = None,
        families: Any = None,
        criterion: str = "bic",
        dim: int | None = None,
        columns: Sequence[str] | None = None,
    ) -> None:
        self.structure = structure
        self.pairs = pairs
        self.order = order
        self.truncation = truncation
        self.families = families
        self.criterion = criterion
        self.dim = dim
        self.columns = columns

    @classmethod
    def from_pyvinecopulib(cls, vinecop: Any, *, columns: Sequence[str] | None = None) -> Self:
        """Return the vine with the structure, families and parameters of a ``Vinecop``."""
        return cls(*peer.from_vinecop(vinecop), columns=columns)

    def to_pyvinecopulib(self) -> Any:
        """Return this vine as a ``pyvinecopulib.Vinecop``."""
        self._check_specified()
        return peer.to_vinecop(*self._parts())

    def pair_copulas(self) -> dict[str, Any]:
        """Return the copula of each edge, tree by tree, under a label such as ``BAC,JPM|C``."""
        return {edge.label: pair for edge, pair in zip(*self._parts(), strict=True)}

    def sample_conditional(
        self, given: Mapping[Any, Any], n_samples: int = 1, random_state: Seed = None
    ) -> Array:
        """Return `n_samples` draws of all variables, given the values of some.

        `given` maps a column to a value in [0, 1], or to one for each draw. The columns must form
        a vine of their own within this one: any one variable, or the variables of any edge with
        those that it is conditioned on. In a vine truncated after k trees, the variables of
        connected edges of tree k also do.
        """
        self._check_specified()
        labels, (edges, links) = self._labels, self._links()
        if not isinstance(given, Mapping):
            raise ValueError(f"given must be a dict of values by column; got {given!r}.")
        fixed = keyed_by_position(given, labels, "given names")
        steps = peel(edges, fixed)
        missing = set(range(len(labels))) - fixed.keys() - {step.variable for step in steps}
        if missing:
            raise ValueError(
                f"The columns {[labels[k] for k in fixed]} do not form a vine of their own within "
                f"this one, so the law of the others has no formula. Give "
                f"{[labels[k] for k in sorted(missing)]} too, or use a C- or D-vine whose order "
                "begins with the given columns."
            )
        U = open_uniforms(random_state, (check_count("n_samples", n_samples), len(labels)))
        for column, values in fixed.items():
            U[:, column] = _read_given(values, labels[column], n_samples)
        sample = to_levels(*draws.draw_scores(edges, links, steps, to_scores(U.T)))
        sample[:, list(fixed)] = np.clip(U[:, list(fixed)], CLIP, 1 - CLIP)
        return sample

    # Parameters.

    def free_parameters(self) -> FreeParameters:
        """Return the parameters left None. There are none until structure and pairs are known."""
        if self._awaits_selection:
            self._check_settings()
            return FreeParameters([], [], [])
        return super().free_parameters()

    def _check_specified(self) -> None:
        if self._awaits_selection:
            raise unselected("structure" if self.structure is None else "pairs")
        super()._check_specified()

    def _by_edge(self) -> list[tuple[Edge, Any, list[Parameter]]]:
        listed = []
        # Edges may share one copula, which then needs reading only once.
        known = {id(pair): [Parameter(*p) for p in rows] for pair, rows in self._remembered}
        for edge, pair in zip(*self._parts(), strict=True):
            if id(pair) not in known:
                try:
                    known[id(pair)] = parameters_of(pair)
                except ValueError as error:
                    raise ValueError(f"On the edge {edge.label}: {error}") from None
            listed.append((edge, pair, known[id(pair)]))
        return listed

    def _parameters(self) -> list[Parameter]:
        return [
            Parameter(f"{p.name}[{edge.label}]", *p[1:])
            for edge, _, parameters in self._by_edge()
            for p in parameters
        ]

    def _assign(self, values: dict[str, float]) -> Self:
        listed, pairs, remembered = self._by_edge(), [], []
        for edge, pair, parameters in listed:
            names = {p.name: f"{p.name}[{edge.label}]" for p in parameters}
            own = {name: values[full] for name, full in names.items() if full in values}
            if own:
                pair = unchecked(pair.with_parameters)(own)
            if parameters and not listed_parameters(pair):
                rows = [(p.name, own.get(p.name, p.value), *p[2:]) for p in parameters]
                remembered.append((pair, rows))
            pairs.append(pair)
        vine = self._replace(pairs=by_tree(pairs, [edge for edge, *_ in listed]))
        return vine._replace(_remembered=remembered) if remembered else vine

    def _boundary_hint(self, name: str, value: float) -> str:
        for edge, pair, parameters in self._by_edge():
            for parameter in parameters:
                if name == f"{parameter.name}[{edge.label}]":
                    return as_copula(pair)._boundary_hint(parameter.name, value)
        return ""

    def _independence_values(self) -> dict[str, float]:
        return {
            f"{name}[{edge.label}]": value
            for edge, pair in zip(*self._parts(), strict=True)
            for name, value in as_copula(pair)._independence_values().items()
        }

    def _hypotheses(
        self, estimates: Sequence[Parameter], errors: Mapping[str, float]
    ) -> dict[str, Hypothesis]:
        fitted, found = {p.name: p for p in estimates}, dict[str, Hypothesis]()
        for edge, pair, parameters in self._by_edge():
            names = {p.name: n for p in parameters if (n := f"{p.name}[{edge.label}]") in fitted}
            own = [fitted[full]._replace(name=name) for name, full in names.items()]
            tests = as_copula(pair)._hypotheses(own, {n: errors[full] for n, full in names.items()})
            found |= {names[name]: hypothesis for name, hypothesis in tests.items()}
        return found

    def _guesses(self, U: Array) -> dict[str, float]:
        return sequential_estimates(*self._links(), U)

    # Density.

    def _links(self) -> tuple[list[Edge], list[Link]]:
        listed = self._by_edge()
        return [edge for edge, *_ in listed], [link_for(*rest) for _, *rest in listed]

    def _evaluator(self) -> Evaluator:
        """Return an object for many nearby evaluations. Its first call sets what is free here."""
        return Evaluator(*self._links())

    @checked
    def logpdf(self, U: Array) -> Array:
        edges, links = self._links()
        return np.concatenate([log_density(edges, links, block) for block in blocks(U)])

    @checked
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        evaluator = Evaluator(*self._links())
        parts = [evaluator.derivatives(block, {}, names) for block in blocks(U)]
        return Derivatives(*map(np.concatenate, zip(*parts, strict=True)))

    def _hessian(self, U: Array, names: Sequence[str]) -> Array | None:
        pairs, formulas = (
            map(as_copula, self._parts()[1]),
            ("logpdf_derivatives", "conditional_cdf"),
        )
        if not all(pair._has_formula(name) for pair in pairs for name in formulas):
            return None  # Derivatives that are themselves differences need wider steps.
        known = {parameter.name: parameter for parameter in self._parameters()}
        chosen, evaluator = [known[name] for name in names], self._evaluator()
        return np.sum([hessian(evaluator, block, chosen) for block in blocks(U)], axis=0)

    # Draws, and what rests on them.

    @checked
    def from_uniforms(self, V: Array) -> Array:
        return special.ndtr(VineCopula._simulator(self, V)(self).T, order="C")

    def _simulator(self, V: Array) -> Simulator:
        normals, steps = to_scores(V.T), peel(self._edges())

        def simulate(copula: Self) -> Array:
            return draws.draw_scores(*copula._links(), steps, normals)

        return simulate

    def _fixed_draws(self) -> Array:
        return np.ascontiguousarray(
            unchecked(self.from_uniforms)(draws.fixed_uniforms(self._dim)).T
        )

    @checked
    def cdf(self, U: Array) -> Array:
        edges, pairs = self._parts()
        if U.shape[1] == 2 and as_copula(pairs[0])._has_formula("cdf"):
            return pairs[0].cdf(U[:, edges[0].pair])
        return draws.share_below(self._fixed_draws(), U)

    @checked
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        return self._conditional_of_pair("conditional", U, given)

    @checked
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        return self._conditional_of_pair("inverse", U, given)

    def _conditional_of_pair(self, method: str, U: Array, given: int) -> Array:
        (edge,), (link,) = self._links()
        own, other = to_scores(U[:, 1 - given]), to_scores(U[:, given])
        return special.ndtr(getattr(link, method)(edge.pair.index(1 - given), own, other))

    def _column_classes(self) -> IntArray:
        return np.arange(self._dim)

    # `_implied` stays undefined, since estimators take what it gives for exact.
    def _measures(self, measures: Sequence[Measure]) -> Array:
        self._check_specified()
        dim, sample = self._dim, None
        exact = {
            frozenset(edge.pair): pair
            for edge, pair in zip(*self._parts(), strict=True)
            if edge.tree == 1 and as_copula(pair)._has_formula("_implied")
        }
        matrices = np.ones((len(measures), dim, dim))
        for a, b in itertools.combinations(range(dim), 2):
            if frozenset((a, b)) in exact:
                values = exact[frozenset((a, b))]._measures(measures)
            else:
                sample = self._fixed_draws() if sample is None else sample
                values = [draws.simulated_measure(m, sample[a], sample[b]) for m in measures]
            matrices[:, a, b] = matrices[:, b, a] = values
        return matrices if dim > 2 else matrices[:, 0, 1]


def _read_given(values: Any, label: str, n_samples: int) -> Array:
    if np.shape(values) not in ((), (n_samples,)):
        raise ValueError(
            f"given[{label!r}] must be one number, or one for each of the n_samples={n_samples} "
            f"draws; it has the shape {np.shape(values)}."
        )
    name = f"given[{label!r}]"
    return np.array([check_number(name, v, 0, 1, "[]") for v in np.ravel(values).tolist()])
