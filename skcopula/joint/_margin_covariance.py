"""Covariances of estimates that may lie on a bound, or at a kink of the margins' density."""

from collections.abc import Sequence

import numpy as np

from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import DataWarning
from skcopula.inference._covariance import invert_information, sandwich
from skcopula.joint._joint_margins import JointMargins
from skcopula.joint._margin_checks import warn_of_kink

# With fewer rows for each estimating equation, large-sample standard errors mean little.
_ROWS_PER_EQUATION = 5


def parameter_covariance(
    information: Array,
    scores: Array | None,
    jacobian: Array,
    free: BoolArray,
    names: Sequence[str],
    notes: list[str],
) -> Array:
    """Return the sandwich of the rows' `scores`, or without them the inverse `information`.

    Coordinates that are not `free` count as fixed, and their parameters get NaN.
    """
    own = [name for name, is_free in zip(names, free, strict=True) if is_free]
    inverse = invert_information(information[np.ix_(free, free)], own, notes)
    if scores is None:
        covariance = sandwich(jacobian[:, free], inverse)
    else:
        influence = scores[:, free] @ inverse @ jacobian[:, free].T
        covariance = influence.T @ influence
    covariance[~free] = covariance[:, ~free] = np.nan
    return covariance


def unless_kinked(covariance: Array, margins: JointMargins, notes: list[str]) -> Array:
    """Return `covariance`, or NaN if differences of the margins' scores mean nothing."""
    if margins.is_smooth():
        return covariance
    warn_of_kink(notes)
    return np.full(covariance.shape, np.nan)


def warn_if_short(n_rows: int, count: int, what: str, notes: list[str]) -> None:
    """Warn if the rows are few for `count` estimating equations, which `what` names."""
    if n_rows < _ROWS_PER_EQUATION * count:
        message = f"{n_rows} rows are too few for reliable inference on {count} {what}."
        warn(message, DataWarning, notes)
