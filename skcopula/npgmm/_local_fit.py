"""The estimator at one point: equations 7 to 9 of Liu (2014), and their two-stage form."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.npgmm._kernels import KERNELS
from skcopula.npgmm._samples import Samples

# An eigenvalue this far below the largest, or a singular value below its root, is rounding error.
_SINGULAR = 1e-11
# The share of a vector's length that may lie in directions of which the data say nothing.
_ESTIMABLE = 1e-5
# Standard deviations within which a discrete value counts as the point itself.
_SAME_VALUE = 1e-12
# At this many standard deviations per bandwidth, or the reverse, the identity weighting is within
# 1e-8 of its limit. Further out, rounding would wipe out the lighter moments.
_WIDEST_RATIO = 1e4
# Keeps the variance finite where one row determines a coefficient.
_MOST_LEVERAGE = 0.9


class Window(NamedTuple):
    """The observations near a point, with their local instruments `Q` and regressors `W`.

    `weights` has the kernel times the share in each sample, and `mass` the number of each
    sample's observations, counted by the kernel's height relative to its peak.
    """

    rows: IntArray
    Q: Array
    W: Array
    y: Array
    weights: Array
    mass: Array


class LocalFit(NamedTuple):
    """A solution `beta` = `from_y` @ T1, where `from_x` @ S2 is the identity as far as it can be.

    `first_stage` is the regression of W on Q in sample 2, and `root` @ `root`.T inverts Q'KQ there.
    `spare_rows` is the effective size of the thinner sample, less the instruments it has to fit.
    """

    beta: Array
    from_y: Array
    from_x: Array
    first_stage: Array
    root: Array
    q_scale: Array
    q_null: Array
    w_scale: Array
    w_null: Array
    spare_rows: float

    def identifies(self, combinations: Array) -> BoolArray:
        """Flag the columns c for which the data determine c @ beta."""
        return _is_orthogonal(combinations / self.w_scale[:, None], self.w_null)

    def reduced_form(self, Q: Array) -> Array:
        """Return E[x | z] b(z1) for each column of `Q`, or NaN where that is not determined."""
        expected = self.first_stage.T @ Q
        known = _is_orthogonal(Q / self.q_scale[:, None], self.q_null) & self.identifies(expected)
        return np.where(known, self.beta @ expected, np.nan)

    def leverages(self, Q: Array, weights: Array) -> Array:
        """Return how far rows move their own fitted values by way of beta, for each sample."""
        expected = self.first_stage.T @ Q
        return weights * (expected * (np.array([self.from_y, self.from_x]) @ Q)).sum(axis=1)


class Smoother(NamedTuple):
    """The samples and the settings of a local fit. `bandwidth` has a row for each sample."""

    samples: Samples
    bandwidth: Array
    kernel: str
    weighting: str
    degree: int = 1

    def window(self, point: Array, within: range | None = None) -> Window:
        """Return the observations that the kernel reaches, of all or of those `within` a range."""
        samples, kernel = self.samples, KERNELS[self.kernel]
        reach = kernel.reach * self.bandwidth.max(axis=0)
        start, stop = samples.smooth[0].searchsorted([point[0] - reach[0], point[0] + reach[0]])
        if within is not None:
            start, stop = max(start, within.start), min(stop, within.stop)
        rows: IntArray = np.arange(start, stop)
        if len(point) > 1:
            near = np.abs(samples.smooth[1:, start:stop] - point[1:, None]) < reach[1:, None]
            rows = rows[near.all(axis=0)]

        def chosen(values: Array) -> Array:
            return values[..., start:stop] if len(point) == 1 else values.take(rows, axis=-1)

        offsets = chosen(samples.smooth) - point[:, None]
        first, second = self.bandwidth
        heights = kernel.weights(offsets, first)
        if (first != second).any():
            heights = np.array([heights, kernel.weights(offsets, second)])
        shares = chosen(samples.shares)
        mass = (heights * (shares > 0)).sum(axis=1)
        weights = heights * shares
        weights[0] *= (second / first).prod()
        basis = self.basis(offsets)
        Q = interact(basis, chosen(samples.instruments))
        W = interact(basis, chosen(samples.regressors))
        return Window(rows, Q, W, chosen(samples.y), weights, mass)

    def basis(self, offsets: Array) -> Array:
        """Return the local polynomial's terms: one, the offsets, and perhaps their products."""
        steps = offsets / self.samples.spread[:, None]
        steps[np.abs(steps) < _SAME_VALUE] = 0
        terms = [np.ones(steps.shape[1]), *steps]
        if self.degree == 2:
            terms += [a * b for a, b in combinations_with_replacement(steps, 2)]
        return np.array(terms)

    def solve(self, window: Window) -> LocalFit | None:
        """Return the fit in a window, or None if a sample has too few observations there."""
        _, Q, W, y, weights, mass = window
        if mass.min() < 1:
            return None
        weighted = Q * weights[:, None]
        grams, T1, S2 = weighted @ Q.T, weighted[0] @ y, weighted[1] @ W.T
        q_scale = _scale(grams[0].diagonal() + grams[1].diagonal())
        w_scale = _scale((W * W) @ weights[1])
        values, vectors = np.linalg.eigh(grams / np.outer(q_scale, q_scale))
        kept = values > _SINGULAR * values[:, -1:]
        sizes = weights.sum(axis=1) ** 2 / (weights * weights).sum(axis=1)
        spare_rows = float((sizes - kept.sum(axis=1)).min())
        if spare_rows < 1 or not kept.any(axis=1).all():
            return None
        root1, root2 = (
            vectors[s][:, kept[s]] / np.sqrt(values[s, kept[s]]) / q_scale[:, None] for s in (0, 1)
        )
        whitened = root2.T @ S2

        if self.weighting == "identity":
            from_x, w_null = self._identity_map(S2, q_scale, w_scale)
            from_y = from_x
        else:
            factor = root2.T @ grams[1]
            usable = whitened / w_scale
            if not kept[0].all():
                # Sample 1 says nothing in these directions, as when it has nobody in an
                # occupation here. Partial them out: dropping a dummy would merge two groups.
                unseen = factor @ (vectors[0][:, ~kept[0]] / q_scale[:, None])
                span = _decompose(unseen)[0]
                usable = usable - span @ (span.T @ usable)
            left, right, w_null = _decompose(usable)
            inverse = right @ left.T / w_scale[:, None]
            from_y, from_x = inverse @ factor @ root1 @ root1.T, inverse @ root2.T
        return LocalFit(
            beta=from_y @ T1,
            from_y=from_y,
            from_x=from_x,
            first_stage=root2 @ whitened,
            root=root2,
            q_scale=q_scale,
            q_null=vectors[1][:, ~kept[1]],
            w_scale=w_scale,
            w_null=w_null,
            spare_rows=spare_rows,
        )

    def influence(self, fit: LocalFit, window: Window, combinations: Array, within: range) -> Array:
        """Return each observation's part in the error of `combinations`.T @ beta, a column each.

        The parts are independent, and a complete row has one from each sample, which add.
        """
        rows, Q, W, y, weights, _ = window
        # Equation 9 compares raw averages, so y and x vary in full; a regression leaves residuals.
        errors = np.array([y, fit.beta @ W])
        if self.weighting == "2sls":
            errors -= (fit.first_stage @ fit.beta) @ Q
            if self.degree == 2:
                # A quadratic bends toward the few rows at an edge, and shrinks their residuals.
                errors /= 1 - fit.leverages(Q, weights).clip(0, _MOST_LEVERAGE)
        parts = np.zeros((combinations.shape[1], len(within)))
        through_y = (combinations.T @ fit.from_y) @ Q * (weights[0] * errors[0])
        through_x = (combinations.T @ fit.from_x) @ Q * (weights[1] * errors[1])
        parts[:, rows - within.start] = through_y - through_x
        if self.weighting == "identity":
            first, second = self.samples.shares[:, within.start : within.stop]
            parts -= np.outer(fit.beta @ combinations, first - second)
        return parts

    def _identity_map(self, S2: Array, q_scale: Array, w_scale: Array) -> tuple[Array, Array]:
        """Return (S'S)^-1 S' for instruments in the user's units, with offsets over h2."""
        left, right, w_null = _decompose(S2 / np.outer(q_scale, w_scale))
        inverse = left.T
        if left.shape[0] > left.shape[1] > 0:  # Units matter only with instruments to spare.
            spread = self.samples.spread
            ratio = np.clip(spread / self.bandwidth[1], 1 / _WIDEST_RATIO, _WIDEST_RATIO)
            per_bandwidth = self.basis((ratio * spread)[:, None])[:, 0]
            units = np.kron(np.diag(per_bandwidth), self.samples.instrument_units) * q_scale
            orthogonal, triangle = np.linalg.qr(units @ left)
            inverse = np.linalg.solve(triangle, orthogonal.T @ units)
        return right @ inverse / np.outer(w_scale, q_scale), w_null


def interact(basis: Array, variables: Array) -> Array:
    """Return every variable times the first term of `basis`, then times the second, and so on."""
    return (basis[:, None] * variables).reshape(len(basis) * len(variables), basis.shape[1])


def first_stage_f(fit: LocalFit, window: Window, position: int) -> float:
    """Return the effective F of the instruments for one row of W, given the other rows.

    It is the variation that they explain beyond what identifies the other coefficients, over
    what noise alone would explain on average. With one moment to spare, that is a robust t squared.
    """
    _, Q, W, _, weights, _ = window
    white = fit.root.T @ Q
    explained = (white * weights[1]) @ W.T / fit.w_scale
    others = np.arange(len(W)) != position
    span, right, _ = _decompose(explained[:, others])
    contrast = np.ones(len(W))
    contrast[others] = -right @ (span.T @ explained[:, position])
    signal = explained @ contrast
    residuals = (contrast / fit.w_scale) @ W - signal @ white
    leverage = ((white - span @ (span.T @ white)) ** 2).sum(axis=0)
    noise = leverage @ (weights[1] * residuals) ** 2
    if signal @ signal < _SINGULAR:
        return 0.0
    return float(signal @ signal / noise) if noise > 0 else np.inf


def _scale(squares: Array) -> Array:
    return np.sqrt(np.where(squares > 0, squares, 1))


def _decompose(matrix: Array) -> tuple[Array, Array, Array]:
    """Return bases of the range and the null space, between them `right`: matrix @ right = range.

    The columns of `matrix` must be scaled to a length of about one.
    """
    left, values, right = np.linalg.svd(matrix)
    rank = np.count_nonzero(values * values > _SINGULAR)
    return left[:, :rank], right[:rank].T / values[:rank], right[rank:].T


def _is_orthogonal(columns: Array, null: Array) -> BoolArray:
    if not null.size:
        return np.ones(columns.shape[1], dtype=bool)
    return ((null.T @ columns) ** 2).sum(axis=0) <= _ESTIMABLE**2 * (columns**2).sum(axis=0)
