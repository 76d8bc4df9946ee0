"""The bandwidth: given, by rule of thumb, or by leaving one out."""

from typing import Any

import numpy as np

from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula.exceptions import BoundaryWarning, DataWarning
from skcopula.npgmm._local_fit import Smoother
from skcopula.npgmm._prediction import held_out_residuals
from skcopula.npgmm._samples import Samples

METHODS = ("cv", "loo", "rule")
# The candidates are the rule's bandwidth times powers of _STEP. At _WIDEST standard deviations
# the weights are all but equal, and the coefficients straight lines.
_STEP = 2 ** (1 / 3)
_WIDEST = 4.0
_STEPS_BELOW_RULE = 12
# Narrow candidates cost most, so the search ends this many steps below both its best and the rule.
_PATIENCE = 3
# The outermost rows are predicted by extrapolation, whose errors would drown all others.
_TRIM = 0.01


def given_bandwidth(bandwidth: Any, dim: int) -> Array:
    """Return a number, a pair or a table as an array with a row for each sample."""
    try:
        values = np.asarray(bandwidth)
        if values.dtype.kind in "iuf" and (np.isfinite(values) & (values > 0)).all():
            shaped = values[:, None] if values.shape == (2,) else values
            if values.ndim != 1 or values.shape == (2,):
                return np.broadcast_to(shaped, (2, dim)).astype(np.float64, order="C")
    except ValueError:  # Ragged, or of another shape.
        pass
    raise ValueError(
        f"bandwidth must be one of {', '.join(map(repr, METHODS))}, a finite positive number, a "
        "pair with one for each sample, or a nested list with one or two rows and a value for "
        f"each of the {dim} column(s) of smooth; got {bandwidth!r}."
    )


def rule_of_thumb(samples: Samples, weighting: str) -> Array:
    """Return sd * n ** (-1 / (4 + dim)) for each sample, or the wider for both under equation 9."""
    sizes = samples.sizes()
    if weighting == "identity":
        sizes = np.full(2, sizes.min())
    return np.outer(sizes ** (-1 / (4 + len(samples.spread))), samples.spread)


def cross_validate(
    smoother: Smoother, n_jobs: int | None, verbose: int, notes: list[str]
) -> tuple[Array, dict[str, Array]]:
    """Return the best multiple of the smoother's bandwidth, and the loss of each one tried."""
    samples, rule = smoother.samples, smoother.bandwidth.max(axis=0)
    has_y = samples.shares[0] > 0
    ordered, n_trimmed = np.sort(samples.smooth[:, has_y]), int(_TRIM * (has_y.sum() - 1))
    low, high = ordered[:, [n_trimmed]], ordered[:, [-1 - n_trimmed]]
    targets = np.flatnonzero(has_y & ((samples.smooth >= low) & (samples.smooth <= high)).all(0))
    weights, blind = samples.shares[0, targets], samples.blind_loss(samples.y[targets])
    top = int(np.ceil(np.log(_WIDEST * samples.spread[0] / rule[0]) / np.log(_STEP)))

    tried, losses, failures, best = [], [], [], 0
    for power in range(top, -_STEPS_BELOW_RULE - 1, -1):
        tried.append(rule * _STEP**power)
        progress = f"Bandwidth {tried[-1][0]:.3g}" if verbose else None
        candidate = smoother._replace(bandwidth=np.array([tried[-1], tried[-1]]))
        residuals = held_out_residuals(candidate, targets, n_jobs, progress)
        failed = np.isnan(residuals)
        losses.append(np.average(np.where(failed, blind, residuals**2), weights=weights))
        failures.append(np.average(failed, weights=weights))
        # A tie, as when y is fitted exactly or discrete values are fitted apart, goes to the wider.
        if losses[-1] < losses[best] - 1e-12 * blind.mean():
            best = len(losses) - 1
        if min(-power, len(losses) - 1 - best) >= _PATIENCE:
            break

    if best == len(losses) - 1:
        message = (
            f"Cross-validation chose its narrowest bandwidth, {tried[best][0]:.3g}. Look for "
            "repeated rows or a jump in the coefficients, or give the bandwidth as a number."
        )
        warn(message, BoundaryWarning, notes)
    if failures[best] > 0.5:
        message = (
            f"Cross-validation could not predict {failures[best]:.0%} of the rows, so its "
            "bandwidth means little. Check that the samples overlap, or give it as a number."
        )
        warn(message, DataWarning, notes)
    results = {"bandwidth": np.array(tried[::-1]), "loss": np.array(losses[::-1])}
    return np.array([tried[best], tried[best]]), results
