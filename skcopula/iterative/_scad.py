"""The SCAD penalty of Fan and Li (2001), and the minimiser of a quadratic model under it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array, BoolArray, IntArray, kernel_ready
from skcopula._utils.jit import kernel
from skcopula._utils.pickles import Storable

_RULES = ("bic", "holdout")


class SCAD(Storable):
    """The smoothly clipped absolute deviation penalty, on the distance from a target.

    Its slope at a distance x is `alpha` up to x = `alpha`, and then falls in a straight line to
    zero at x = `a * alpha`. So small effects land exactly on the target, and large ones are not
    shrunk. It is subtracted from the mean log-likelihood per row.

    Parameters
    ----------
    alpha : float, "bic" or "holdout", default="bic"
        The strength, lambda in Fan and Li (2001). "bic" chooses one for each equation by the
        Bayesian information criterion. "holdout" chooses one for all equations, by the
        likelihood of the last fifth of the rows under a fit to the others.
    a : float, default=3.7
        Where the penalty becomes flat, as a multiple of `alpha`. It must exceed 2.
    params : str or list of str, default=None
        The parameters to penalise. Each entry is a name as in `params_`, the part of names
        before the bracket, or a pattern in which `*` stands for any text. By default, the
        coefficients that link one series to the past of another.
    target : float or dict, default=None
        The value towards which they are drawn, or one for each name. By default zero, or the
        value at which a copula is that of independence.

    Examples
    --------
    >>> from skcopula import SCAD
    >>> SCAD(0.1, params="A")
    SCAD(alpha=0.1, params='A')
    """

    def __init__(
        self,
        alpha: float | str = "bic",
        a: float = 3.7,
        *,
        params: str | Sequence[str] | None = None,
        target: float | Mapping[str, float] | None = None,
    ) -> None:
        self.alpha = alpha
        self.a = a
        self.params = params
        self.target = target

    def _validate(self) -> None:
        if not isinstance(self.alpha, str):
            check_number("alpha", self.alpha, 0, ends="[)")
        elif self.alpha not in _RULES:
            raise ValueError(f"alpha must be a number, 'bic' or 'holdout'; got {self.alpha!r}.")
        check_number("a", self.a, 2)

    def _select(self, names: Sequence[str], default: BoolArray) -> BoolArray:
        """Mark the parameters that are penalised; `default` marks those for `params=None`."""
        return default if self.params is None else match_names(self.params, names, "params")

    def _targets(self, names: Sequence[str], default: Array) -> Array:
        """Return the target of each of the penalised `names`."""
        if self.target is None:
            return default
        if not isinstance(self.target, Mapping):
            return np.full(len(names), check_number("target", self.target))
        targets = np.array(default, dtype=float)
        for pattern, value in self.target.items():
            targets[match_names(pattern, names, "target")] = check_number("target", value)
        return targets


def read_penalties(penalty: Any) -> list[SCAD]:
    """Validate an estimator's `penalty`, and return it as a list."""
    if penalty is None:
        return []
    penalties = list(penalty) if isinstance(penalty, list | tuple) else [penalty]
    for each in penalties:
        if not isinstance(each, SCAD):
            raise ValueError(f"penalty must be None, a SCAD or a list of them; got {penalty!r}.")
        each._validate()
    return penalties


def spread_penalties(
    penalties: Sequence[SCAD], names: list[str], is_cross: BoolArray, default_target: Array
) -> tuple[IntArray, Array]:
    """Return for each parameter the number of its penalty, or -1, and its target, or 0."""
    owner, target = np.full(len(names), -1), np.zeros(len(names))
    for number, penalty in enumerate(penalties):
        chosen = np.flatnonzero(penalty._select(names, is_cross))
        if (twice := chosen[owner[chosen] >= 0]).size:
            raise ValueError(f"penalty names {names[twice[0]]} twice. Narrow down its params.")
        owner[chosen] = number
        target[chosen] = penalty._targets([names[k] for k in chosen], default_target[chosen])
    return owner, target


def match_names(patterns: Any, names: Sequence[str], argument: str) -> BoolArray:
    """Mark the `names` that equal a pattern, do so before their bracket, or fit its `*`."""
    listed = list(patterns) if isinstance(patterns, list | tuple | np.ndarray) else [patterns]
    matched = np.zeros(len(names), dtype=bool)
    for pattern in listed:
        expression = re.compile(".*".join(map(re.escape, str(pattern).split("*"))) + r"(\[.*\])?")
        hits = np.array([bool(expression.fullmatch(name)) for name in names], dtype=bool)
        if not hits.any():
            stems = ", ".join(dict.fromkeys(name.partition("[")[0] for name in names))
            raise ValueError(
                f"{argument} names {pattern!r}, which matches no parameter. "
                f"Before their brackets, the names are {stems or 'none'}."
            )
        matched |= hits
    return matched


def scad_value(distance: Array, alpha: Array | float, a: Array | float = 3.7) -> Array:
    """Return the penalty at each signed distance from the target."""
    size = np.minimum(np.abs(distance), a * alpha)
    return alpha * size - np.maximum(size - alpha, 0) ** 2 / (2 * (a - 1))


def scad_slope(distance: Array, alpha: Array | float, a: Array | float = 3.7) -> Array:
    """Return the derivative of the penalty, which has the sign of the distance."""
    return np.sign(distance) * np.clip((a * alpha - np.abs(distance)) / (a - 1), 0, alpha)


def scad_curvature(distance: Array, alpha: Array | float, a: Array | float = 3.7) -> Array:
    """Return the second derivative of the penalty, away from the target."""
    size = np.abs(distance)
    return np.where((size > alpha) & (size < a * alpha), -1 / (a - 1), 0.0)


def solve_scad(
    curvature: Array,
    slope: Array,
    start: Array,
    alpha: Array | float,
    a: Array | float = 3.7,
    *,
    target: Array | float = 0.0,
    lower: Array | float = -np.inf,
    upper: Array | float = np.inf,
    tol: float = 1e-9,
    max_sweeps: float = 10_000,
) -> tuple[Array, bool]:
    """Minimise slope's + s'(curvature)s / 2 + sum SCAD(x - target) in a box, for s = x - start.

    `curvature` is positive semi-definite, and an `alpha` of zero leaves a coordinate free. Each
    coordinate in turn goes downhill to its nearest minimum, so the result is the local solution
    that `start` leads to. Returns it, and whether it was reached: whether in the last sweep no
    move times the root of its curvature exceeded `tol`.
    """
    each: list[Any] = [
        np.full(len(start), values, dtype=float)
        for values in (slope, start, alpha, a, target, lower, upper)
    ]
    converged = _descend(kernel_ready(curvature), *each, float(tol), int(max_sweeps))  # type: ignore[call-arg]
    return each[1], bool(converged)


@kernel
def _descend(
    curvature: Array,
    slope: Array,
    point: Array,
    alpha: Array,
    a: Array,
    target: Array,
    lower: Array,
    upper: Array,
    tol: float,
    max_sweeps: int,
) -> bool:
    """Run coordinate descent, updating `point` and the `slope` there in place."""
    for _ in range(max_sweeps):
        largest = 0.0
        for k in range(len(point)):
            bend = curvature[k, k]
            if bend <= 0:
                continue
            distance = point[k] - target[k]
            moved = _nearest_minimum(distance, distance - slope[k] / bend, bend, alpha[k], a[k])
            moved = min(max(target[k] + moved, lower[k]), upper[k])
            change = moved - point[k]
            if change != 0:
                point[k] = moved
                for other in range(len(point)):
                    slope[other] += change * curvature[k, other]
                largest = max(largest, abs(change) * np.sqrt(bend))
        if largest <= tol:
            return True
    return False


@kernel
def _nearest_minimum(now: float, free: float, bend: float, alpha: float, a: float) -> float:
    """Go downhill from `now` on bend (x - free)^2 / 2 + SCAD(x)."""
    sign = 1.0 if free >= 0 else -1.0
    now, free = max(sign * now, 0.0), sign * free
    shrunk = max(free - alpha / bend, 0.0)
    excess = bend * (a - 1) - 1
    if excess > 0 and shrunk > alpha and free < a * alpha:
        return sign * (bend * (a - 1) * free - a * alpha) / excess
    if shrunk > alpha or free < a * alpha:
        return sign * (free if shrunk > alpha else shrunk)
    # There are two minima, and a ridge between them where the penalty is concave.
    beyond = now >= a * alpha or (now > alpha and bend * (free - now) * (a - 1) > a * alpha - now)
    return sign * (free if beyond else shrunk)
