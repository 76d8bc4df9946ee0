"""Pair copulas as a vine uses them: on normal scores, with conditionals and their derivatives."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from skcopula._core.coordinates import Parameter
from skcopula._core.parts import unchecked
from skcopula._core.tables import CLIP
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array
from skcopula.copulas._adapter import as_copula
from skcopula.copulas._derivatives import in_parameters, numerical_slopes, slope_in
from skcopula.copulas._families._student import StudentCopula
from skcopula.copulas._vine._student_kernels import student_edge, to_score, to_student
from skcopula.copulas._vine._student_maps import NODES_PER_UNIT, root_table, score_table

# Conditional probabilities are clipped as the data are.
LIMIT = float(-special.ndtri(CLIP))
N_LOCAL = 7
NO_EFFECTS = np.empty((0, 3, 0))
_NO_TABLE = np.empty(0)
_DENSITY = float(NODES_PER_UNIT)


def to_scores(U: Array) -> Array:
    """Return the normal scores of clipped probabilities."""
    return special.ndtri(np.clip(U, CLIP, 1 - CLIP))


def to_levels(*scores: Array) -> Array:
    """Return clipped probabilities, with a column for each row of scores."""
    return np.clip(special.ndtr(np.column_stack(scores)), CLIP, 1 - CLIP)


def normal_density(z: Array) -> Array:
    """Return the derivative of a probability in its normal score."""
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


class Link:
    """Any pair copula. What it has no formula for comes from differences."""

    def __init__(self, pair: Any, parameters: Sequence[Parameter]) -> None:
        self.pair, self.parameters = as_copula(pair), parameters
        self.values: dict[str, Any] = {parameter.name: parameter.value for parameter in parameters}

    def assign(self, values: Mapping[str, float]) -> None:
        """Change some parameters."""
        pair = as_copula(self.pair.with_parameters(dict(values)))
        pair._parameters()  # Raises for a value outside the family.
        self.pair = pair
        self.values.update(values)

    def forward(
        self,
        first: Array,
        second: Array,
        needed: tuple[bool, bool],
        outputs: Array,
        local: Array,
        effects: Array = NO_EFFECTS,
    ) -> None:
        """Evaluate the pair at two rows of normal scores.

        `outputs` gets the score of each variable given the other, where `needed`. `local` gets the
        log density and, unless it has just one row, the derivatives of the log density and of the
        two outputs, each in `first` and then in `second`. `effects`, unless it is empty, gets the
        derivatives of the same three in each parameter.
        """
        U, sides = to_levels(first, second), [side for side in (0, 1) if needed[side]]
        for side in sides:
            outputs[side] = _conditional(self.pair, side, U)
        if len(local) == 1:
            local[0] = _logpdf(self.pair, U)
            return
        names = list(self.values) if len(effects) else []
        if self.pair._has_formula("logpdf_derivatives"):
            local[0], scores, slopes = unchecked(self.pair.logpdf_derivatives)(U, names)
        else:
            local[0], slopes = _logpdf(self.pair, U), numerical_slopes(self.pair, U)
            scores = self._differences(lambda pair: _logpdf(pair, U)) if names else slopes
        widths = normal_density(first), normal_density(second)
        local[1], local[2] = slopes[:, 0] * widths[0], slopes[:, 1] * widths[1]
        for side in sides:
            conditional = functools.partial(_conditional, self.pair, side)
            inside = np.abs(outputs[side]) < LIMIT - 1e-6
            own = np.exp(local[0]) * widths[side] / normal_density(outputs[side])
            local[3 + 3 * side] = inside * own
            local[4 + side] = slope_in(1 - side, conditional, U) * widths[1 - side]
        if names:
            effects[:, 0] = scores.T
            for side in sides:
                moved = self._differences(functools.partial(_conditional, side=side, U=U))
                effects[:, 1 + side] = moved.T

    def conditional(self, side: int, own: Array, other: Array) -> Array:
        """Return the score of the variable on this `side`, given the other."""
        U = to_levels(other, own) if side else to_levels(own, other)
        return _conditional(self.pair, side, U)

    def inverse(self, side: int, level: Array, other: Array) -> Array:
        """Return the score of the variable on this `side` whose `conditional` is `level`."""
        U = to_levels(other, level) if side else to_levels(level, other)
        return to_scores(unchecked(self.pair.conditional_ppf)(U, given=1 - side))

    def _differences(self, function: Callable[[Any], Array]) -> Array:
        """Differentiate a function of the pair copula in its parameters."""
        parameters = [p._replace(value=self.values[p.name]) for p in self.parameters]
        return in_parameters(
            lambda v: function(as_copula(self.pair.with_parameters(v))), parameters
        )


class GaussianLink(Link):
    """The Gaussian copula, which is linear in normal scores, and independence."""

    def assign(self, values: Mapping[str, float]) -> None:
        self.values["corr"] = check_number("corr", values["corr"], -1, 1)

    def forward(
        self,
        first: Array,
        second: Array,
        needed: tuple[bool, bool],
        outputs: Array,
        local: Array,
        effects: Array = NO_EFFECTS,
    ) -> None:
        corr, scale = self._shape()
        z = np.stack([first, second])
        residuals = (z - corr * z[::-1]) * scale
        np.clip(residuals, -LIMIT, LIMIT, out=outputs)
        local[0] = math.log(scale) + (first * first - residuals[0] ** 2) / 2
        if len(local) == 1:
            return
        slopes = scale * (np.abs(residuals) < LIMIT)
        local[1:3] = corr * scale * residuals[::-1]
        local[3::3], local[4:6] = slopes, -corr * slopes
        if len(effects):
            changes = corr * scale * residuals - z[::-1]
            effects[0, 0] = scale * (corr * scale - residuals[0] * changes[0])
            effects[0, 1:] = slopes * changes

    def conditional(self, side: int, own: Array, other: Array) -> Array:
        corr, scale = self._shape()
        return np.clip((own - corr * other) * scale, -LIMIT, LIMIT)

    def inverse(self, side: int, level: Array, other: Array) -> Array:
        corr, scale = self._shape()
        return np.clip(level / scale + corr * other, -LIMIT, LIMIT)

    def _shape(self) -> tuple[float, float]:
        corr = self.values.get("corr", 0.0)
        return corr, 1 / math.sqrt(1 - corr * corr)


class StudentLink(Link):
    """The Student copula, through tables that are kept until df changes."""

    _tabulated: float | None = None
    _tables: tuple[Array, Array]
    _changes: tuple[Array, Array] | None
    _constant: float

    def assign(self, values: Mapping[str, float]) -> None:
        checked = dict(values)
        if "corr" in values:
            checked["corr"] = check_number("corr", values["corr"], -1, 1)
        if "df" in values:
            checked["df"] = StudentCopula(df=values["df"])._df
        self.values.update(checked)

    def forward(
        self,
        first: Array,
        second: Array,
        needed: tuple[bool, bool],
        outputs: Array,
        local: Array,
        effects: Array = NO_EFFECTS,
    ) -> None:
        corr, df = self._prepare()
        if len(effects) and self._changes is None:
            self._changes = root_table(df, True), score_table(df + 1, True)
            self._constant_slope = 1 / df + special.digamma(df / 2) - special.digamma(df / 2 + 0.5)
        changes = self._changes if len(effects) and self._changes else (_NO_TABLE, _NO_TABLE)
        constants = self._constant - math.log1p(-corr * corr) / 2, self._constant_slope
        formula = (corr, df, constants, self._tables + changes, _DENSITY, LIMIT)
        student_edge(first, second, *formula, needed, outputs, local, effects)

    def conditional(self, side: int, own: Array, other: Array) -> Array:
        _, df = self._prepare()
        centre, spread = self._law_given(other)
        value = _values(own, df, self._tables[0])
        return _scores((value - centre) / spread, df + 1, self._tables[1])

    def inverse(self, side: int, level: Array, other: Array) -> Array:
        _, df = self._prepare()
        centre, spread = self._law_given(other)
        value = centre + spread * _values(level, df + 1, root_table(df + 1))
        return _scores(value, df, score_table(df))

    def _law_given(self, other: Array) -> tuple[Array, Array]:
        corr, y = self.values["corr"], _values(other, self.values["df"], self._tables[0])
        return corr * y, np.sqrt((1 + y * y) * (1 - corr * corr))

    def _prepare(self) -> tuple[float, float]:
        df = self.values["df"]
        if df != self._tabulated:
            self._tables = root_table(df), score_table(df + 1)
            self._changes = None
            self._constant = math.log(df / 2 / special.poch(df / 2, 0.5) ** 2)
            self._constant_slope, self._tabulated = 0.0, df
        return self.values["corr"], df


_LINKS: dict[str | None, type[Link]] = {
    "gaussian": GaussianLink,
    "independence": GaussianLink,
    "student": StudentLink,
}


def link_for(pair: Any, parameters: Sequence[Parameter]) -> Link:
    """Return the fastest link for a pair."""
    return _LINKS.get(as_copula(pair)._kernel_name, Link)(pair, parameters)


def _values(z: Array, df: float, table: Array) -> Array:
    out = np.empty((4, len(z)))
    to_student(z, df, table, _NO_TABLE, _DENSITY, out)
    return out[0]


def _scores(values: Array, df: float, table: Array) -> Array:
    out = np.empty((4, len(values)))
    to_score(values, df, table, _NO_TABLE, _DENSITY, LIMIT, out)
    return out[0]


def _logpdf(pair: Any, U: Array) -> Array:
    return np.asarray(unchecked(pair.logpdf)(U))


def _conditional(pair: Any, side: int, U: Array) -> Array:
    return to_scores(unchecked(pair.conditional_cdf)(U, given=1 - side))
