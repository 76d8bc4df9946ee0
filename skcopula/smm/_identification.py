"""Refuses specifications whose parameters the moments cannot tell apart."""

from collections.abc import Sequence

import numpy as np

from skcopula._core.search_space import SearchSpace
from skcopula._utils.arrays import Array
from skcopula._utils.differences import bounded_jacobian
from skcopula._utils.fitting import first_few, warn
from skcopula.copulas import QuadratureTooLarge
from skcopula.dependence import RankMoments
from skcopula.exceptions import IdentificationWarning
from skcopula.smm._engines import ExactMoments, has_exact_moments

_STEP = 2e-3
# The smallest singular value of the unit-length slopes is about 1e-2 where a model is only weakly
# identified, and below 1e-5, the quadrature's error, where it is not at all.
_FLAT = 2e-4
_CONFOUNDED = 0.995


def check_identified(
    space: SearchSpace, moments: RankMoments, is_exact: bool, notes: list[str]
) -> None:
    """Raise if there are too few moments, or some change of the parameters moves none of them.

    Simulation noise gives any estimated Jacobian full rank, so this uses the exact moments, at a
    point chosen to have no special symmetry. If those are out of reach, a fit by simulation goes
    on with a warning.
    """
    n_parameters = len(space.names)
    if n_parameters > len(moments):
        raise ValueError(
            f"The copula has {n_parameters} free parameters but there are only {len(moments)} "
            "moments. Add measures to moments, choose finer pairs, or hold parameters fixed."
        )
    copula = space.model
    if not (n_parameters and has_exact_moments(copula)) or any(map(callable, moments.measures)):
        return
    if not copula._has_latent_factors and len(moments.blocks) >= n_parameters:
        return

    exact = ExactMoments(copula, moments)
    defaults = space.box.encode(np.array(copula.free_parameters()[1]))
    room = np.minimum(space.box.upper - space.box.lower, 2.0) / 10
    irregular = 0.5 + np.modf(np.arange(1, n_parameters + 1) * np.sqrt(2))[0]
    point = np.clip(defaults + room * irregular, space.box.lower + room, space.box.upper - room)
    limits = space.box.lower, space.box.upper
    try:
        slopes = bounded_jacobian(
            lambda moved: exact(space.model_at(moved)), point, *limits, _STEP
        ).T
    except QuadratureTooLarge:
        if is_exact:
            raise
        message = (
            "The copula has too many common factors to check that the moments identify its "
            "parameters. Trust the standard errors only if fits with another random_state and "
            "init agree, or use fewer factors."
        )
        warn(message, IdentificationWarning, notes)
        return
    lengths = np.linalg.norm(slopes, axis=1)
    flat = lengths < _FLAT
    if not flat.any():
        directions, singular_values, _ = np.linalg.svd(slopes / lengths[:, None], False)
        involvement = np.linalg.norm(directions[:, singular_values < _FLAT], axis=1)
        flat = involvement > 0.2 * involvement.max()
    if flat.any():
        names = [space.names[k] for k in np.flatnonzero(flat)]
        shown = first_few(names, 8)
        raise ValueError(
            f"These moments do not identify {shown}: other values fit exactly as well. Hold one "
            "of them fixed or drop a factor; or add quantile levels to moments, or choose finer "
            "pairs ('within_between' or 'each')."
        )


def warn_if_confounded(covariance: Array, names: Sequence[str], notes: list[str]) -> None:
    """Warn of two estimates that only chance tells apart, as with two nearly normal factors."""
    errors = np.sqrt(np.diag(covariance))
    pairs = np.argwhere(np.abs(np.triu(covariance, 1)) > _CONFOUNDED * np.outer(errors, errors))
    if pairs.size:
        first, second = (names[k] for k in pairs[0])
        message = (
            f"The moments hardly tell {first} from {second}, so their standard errors are not "
            "reliable. Hold one of them fixed, or choose finer pairs."
        )
        warn(message, IdentificationWarning, notes)
