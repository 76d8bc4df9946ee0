"""The two searches for the maximum of a log-likelihood in a box: quasi-Newton and Newton.

Both stop when the next step is shorter than `tol` standard errors. That test uses derivatives
alone, so a little noise in the log-likelihood does not defeat it.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg

from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula.exceptions import ConvergenceWarning

# No coordinate moves further in one step: curvature measured here says little about there.
_LONGEST_STEP = 1.0
_MOST_TRIALS = 40
_MOST_PARAMETERS = 10_000
# A density from quadrature may be wrong by this much per row.
_NOISE = 1e-6
# The eigenvalues of a curvature with a unit diagonal are kept above this, so that a flat
# direction still gives a step.
_FLATTEST = 1e-10
# Keeps the outer product invertible when the data say nothing about a coordinate.
_LEAST_INFORMATION = 1e-8


class Box(Protocol):
    """The limits of a search."""

    lower: Array
    upper: Array


class Penalty(Protocol):
    """What a search subtracts from the log-likelihood. It may have kinks."""

    def cost(self, point: Array) -> float:
        """Return the penalty at a point."""

    def targets(self, point: Array, gradient: Array, curvature: Array, box: Box) -> Iterator[Array]:
        """Yield the top of the penalised quadratic model, and then points ever nearer by."""


class Evaluation(NamedTuple):
    """A log-likelihood and its gradient. `scores()` splits the gradient by rows, at more cost."""

    loglik: float
    gradient: Array
    scores: Callable[[], Array]
    n_rows: int


class Maximum(NamedTuple):
    """Where a search ended, and how many standard errors a further step would have covered.

    `curvature` is minus the Hessian, or the estimate of it that the search last used.
    """

    point: Array
    loglik: float
    converged: bool
    n_iter: int
    distance: float
    curvature: Array

    def warn_if_stalled(self, max_iter: int, notes: list[str]) -> None:
        """Warn, with the likely remedy, unless the search converged."""
        if not self.converged:
            remedy = "Raise max_iter" if self.n_iter >= max_iter else "Raise tol"
            where = f"about {self.distance:.2g} standard errors" if self.distance > 0 else "away"
            message = (
                f"The search stopped after {self.n_iter} steps, {where} from the optimum. "
                f"{remedy}, start elsewhere with init, or choose a simpler model."
            )
            warn(message, ConvergenceWarning, notes)


def quasi_newton(
    evaluate: Callable[[Array], Evaluation | None],
    point: Array,
    box: Box,
    max_iter: int,
    tol: float,
    *,
    curvature: Array | None = None,
    share: float = 0.0,
    confirm: bool = True,
    penalty: Penalty | None = None,
) -> Maximum:
    """Climb by BFGS steps, from a given `curvature` or else the outer product of scores (BHHH).

    `evaluate` returns None where there is no likelihood. Updates can overstate the curvature, so
    a fresh outer product has to `confirm` the end. With a `share`, the search also ends once a step
    promises less than that share of the rise so far.
    """
    here = evaluate(point)
    if here is None:
        return Maximum(point, -np.inf, False, 0, np.nan, np.eye(len(point)))
    cost = penalty.cost if penalty else lambda point: 0.0
    first, n_iter, is_fresh = here.loglik - cost(point), 0, False
    while True:
        if curvature is None:
            curvature, is_fresh = _outer_product(here.scores()), True
        if penalty:
            targets = penalty.targets(point, here.gradient, curvature, box)
        else:
            targets = _halved(point, _top(point, here.gradient, curvature, box))
        target = next(targets)
        step = target - point
        promise = step @ (here.gradient - curvature @ step / 2) - cost(target) + cost(point)
        is_close = promise <= tol**2 / 2 + share * (here.loglik - cost(point) - first)
        # However short a step to a face is, it decides whether the estimate is on a bound.
        meets_face = step[(target == box.lower) | (target == box.upper)].any()
        if n_iter < max_iter and (meets_face or not is_close):
            trials = chain([target], targets)
            # A penalty can rightly move a coordinate all the way to its target at once.
            near = (x for x in trials if penalty or np.abs(x - point).max() <= _LONGEST_STEP)
            found = _line_search(evaluate, cost, point, here, near)
            if found is not None:
                curvature = _updated(curvature, found[0] - point, here.gradient - found[1].gradient)
                (point, here), n_iter, is_fresh = found, n_iter + 1, False
                continue
        if is_fresh or (is_close and not confirm):
            distance = float(np.sqrt(2 * abs(promise)))
            return Maximum(point, here.loglik, bool(is_close), n_iter, distance, curvature)
        curvature = None


def newton(
    loglik: Callable[[Array], float],
    derivatives: Callable[[Array], tuple[Array, Array]],
    point: Array,
    box: Box,
    max_iter: int,
    tol: float = 1e-4,
) -> Maximum:
    """Climb by Newton steps, given the gradient, or its terms side by side, and the Hessian.

    The search gives up, with a distance of NaN, where those are not finite.
    """
    value, n_iter = loglik(point), 0
    while True:
        terms, hessian = derivatives(point)
        gradient, curvature = terms.sum(axis=1) if terms.ndim > 1 else terms, -hessian
        if not np.isfinite(gradient.sum() + curvature.sum()):
            return Maximum(point, value, False, n_iter, np.nan, curvature)
        top = _top(point, gradient, curvature, box)
        distance = float(np.sqrt(abs(gradient @ (top - point))))
        if distance < tol:
            # This last step is too short to change the curvature, and doubles the right digits.
            if (reached := loglik(top)) > value - tol**2:
                point, value = top, reached
            return Maximum(point, value, True, n_iter + 1, distance, curvature)
        for target in islice(_halved(point, top), _MOST_TRIALS if n_iter < max_iter else 0):
            if (reached := loglik(target)) > value + 0.1 * gradient @ (target - point):
                point, value, n_iter = target, reached, n_iter + 1
                break
        else:
            return Maximum(point, value, False, n_iter, distance, curvature)


def check_size(n_parameters: int) -> None:
    """Refuse a model whose matrices of curvatures would not fit in memory."""
    if n_parameters > _MOST_PARAMETERS:
        raise ValueError(
            f"The model has {n_parameters} free parameters, and the limit is {_MOST_PARAMETERS}: "
            f"a fit keeps several matrices of {8e-9 * n_parameters**2:.1f} GB each. Use an "
            "exchangeable or a factor copula, a truncated vine, or a mask on a filter."
        )


def _top(point: Array, gradient: Array, curvature: Array, box: Box) -> Array:
    """Follow the quadratic model uphill, holding each coordinate from where it meets a face."""
    held = ((point <= box.lower) & (gradient <= 0)) | ((point >= box.upper) & (gradient >= 0))
    free, top = np.flatnonzero(~held), point.copy()
    if not free.size:
        return top
    solve = _solver(curvature[free][:, free] if held.any() else curvature)
    here, lower, upper, step = point[free], box.lower[free], box.upper[free], solve(gradient[free])
    stopped, responses = list[int](), np.empty((0, len(free)))
    while (beyond := np.flatnonzero((here + step < lower) | (here + step > upper))).size:
        faces = np.where(step > 0, upper, lower)
        shares = (faces - here)[beyond] / step[beyond]
        k, share = beyond[shares.argmin()], shares.min()
        here = np.clip(here + share * step, lower, upper)
        here[k] = faces[k]
        # What is left of the step changes as a regression does when one variable is held fixed.
        response = solve(np.eye(1, len(free), k)[0]) - responses[:, k] @ responses
        step = (1 - share) * (step - response * step[k] / response[k])
        stopped.append(k)
        step[stopped] = 0
        responses = np.vstack([responses, response / np.sqrt(abs(response[k]))])
    top[free] = here + step
    return top


def _solver(curvature: Array) -> Callable[[Array], Array]:
    """Return the inverse as a function. Where the model curves upwards, it is turned over."""
    root, failure = linalg.lapack.dpotrf(curvature)
    if not failure and (root.diagonal() ** 2 > _FLATTEST * curvature.diagonal()).all():
        return lambda vector: linalg.lapack.dpotrs(root, vector)[0]
    units = np.sqrt(np.maximum(np.abs(curvature.diagonal()), _FLATTEST))
    eigenvalues, axes = np.linalg.eigh(curvature / units / units[:, None])
    axes /= units[:, None]
    return lambda vector: axes @ (vector @ axes / np.maximum(np.abs(eigenvalues), _FLATTEST))


def _halved(point: Array, target: Array) -> Iterator[Array]:
    for _ in range(100):
        yield target
        target = (point + target) / 2


def _line_search(
    evaluate: Callable[[Array], Evaluation | None],
    cost: Callable[[Array], float],
    point: Array,
    here: Evaluation,
    targets: Iterable[Array],
) -> tuple[Array, Evaluation] | None:
    """Return the first of `targets` that is higher, if there is one."""
    for target in islice(targets, _MOST_TRIALS):
        step, price = target - point, cost(target) - cost(point)
        if (promise := here.gradient @ step - price) <= 0:
            break
        if (there := evaluate(target)) is not None:
            rise = there.loglik - here.loglik
            if abs(rise - price) < _NOISE * here.n_rows:
                # The difference may be noise, so integrate the derivative instead.
                rise = float((here.gradient + there.gradient) @ step / 2)
            if rise - price > 1e-4 * promise:
                return target, there
    return None


def _outer_product(scores: Array) -> Array:
    """Return the scores' outer product, shrunk to its diagonal as far as rows are scarce."""
    product = scores.T @ scores
    diagonal = np.diag(product) + _LEAST_INFORMATION
    # With rows to spare, more shrinkage would only hide a ridge, and end the search early on it.
    product /= 1 + (len(product) / len(scores)) ** 2
    np.fill_diagonal(product, diagonal)
    return product


def _updated(curvature: Array, moved: Array, fall: Array) -> Array | None:
    """Return the BFGS update, with Powell's damping to keep it positive definite.

    Where the likelihood curves upwards, repeated damping leaves it singular, which gives None.
    """
    expected = curvature @ moved
    before, now = moved @ expected, moved @ fall
    if before <= _FLATTEST * (moved**2 @ curvature.diagonal()):
        return None
    if now < 0.2 * before:
        share = 0.8 * before / (before - now)
        fall, now = share * fall + (1 - share) * expected, 0.2 * before
    changes = np.stack([fall, expected])
    return curvature + (changes.T / [now, -before]) @ changes
