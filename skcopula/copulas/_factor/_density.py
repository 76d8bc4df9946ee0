"""The factor copula's density, its derivatives, and its distribution function.

The density is that of X at the margins' quantiles, divided by the margins' densities.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from scipy import special

from skcopula._core.coordinates import Parameter
from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.differences import bounded_jacobian
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._factor._margins import group_margins
from skcopula.copulas._factor._model import FactorModel
from skcopula.copulas._factor._nested_integral import NestedIntegral
from skcopula.copulas._factor._nodes import observed_rule

# Wide enough that the quadrature's own error, near 1e-7, does not show in a derivative.
_STEP = 5e-4
# Cells of residuals handled at once while summing over the values of the observed factors.
_MIXTURE_CELLS = 2**20


def log_density(model: FactorModel, U: Array, observed: Array | None = None) -> Array:
    """Return the log density by row, given each row's `observed` factors or else without them."""
    X, log_margins = _quantiles(model, special.ndtri(U))
    integral = NestedIntegral(model)
    if observed is None:
        return _joint(integral, X)[0] - log_margins.sum(axis=1)
    shifts = observed @ model.loadings[model.groups, model.n_latent :].T
    return integral.plan()(X - shifts)[0] - log_margins.sum(axis=1)


def distribution_function(model: FactorModel, U: Array) -> Array:
    """Return the copula's distribution function by row."""
    X = _quantiles(model, special.ndtri(U))[0]
    return np.minimum(np.exp(_joint(NestedIntegral(model, cumulative=True), X)[0]), U.min(axis=1))


def derivatives(
    model_at: Callable[[Mapping[str, float]], FactorModel],
    parameters: Sequence[Parameter],
    U: Array,
) -> Derivatives:
    """Differentiate the log density.

    One pass over the integral gives its slopes in X and in every loading. Only the parameters of
    the laws' shapes need it again, and the rest are differences of the margins' tables.
    """
    model, scores = model_at({}), special.ndtri(U)
    X, log_margins = _quantiles(model, scores)
    log_joint, means = _joint(NestedIntegral(model, with_slopes=True), X)
    logpdf, margins = log_joint - log_margins.sum(axis=1), group_margins(model)
    own_slopes = np.column_stack(
        [margins[g].logpdf_slope(X[:, j]) for j, g in enumerate(model.groups)]
    )
    term_of_variable = np.eye(model.terms.max() + 1)[model.terms]

    def linearised(parameter: Parameter, point: Array) -> Array:
        """Return the change in the log density, exact to first order."""
        moved = model_at({parameter.name: float(point[0]) * parameter.unit})
        if (moved.noise, moved.laws) != (model.noise, model.laws):
            return log_density(moved, U) - logpdf
        shifts = ((moved.loadings - model.loadings) @ term_of_variable)[model.groups]
        columns = np.flatnonzero(shifts.any(axis=1))
        moved_X, moved_margins = _quantiles(moved, scores, columns)
        change = (moved_X - X[:, columns]) * means[:, columns, 0]
        change -= moved_margins - log_margins[:, columns]
        change -= np.einsum("rjk,jk->rj", means[:, columns, 1:], shifts[columns])
        return change.sum(axis=1)

    by_parameter = np.empty((len(U), len(parameters)))
    for k, parameter in enumerate(parameters):
        point, lower, upper = np.array([[parameter.value, *parameter.bounds]]).T / parameter.unit
        change = bounded_jacobian(partial(linearised, parameter), point, lower, upper, _STEP)
        by_parameter[:, [k]] = change / parameter.unit
    slopes = (means[:, :, 0] - own_slopes) * np.exp(-log_margins)
    return Derivatives(logpdf, by_parameter, slopes)


def _quantiles(
    model: FactorModel, scores: Array, columns: IntArray | None = None
) -> tuple[Array, Array]:
    """Return X at these normal scores, and its log marginal densities, in all or some columns."""
    margins = group_margins(model)
    groups = model.groups if columns is None else model.groups[columns]
    scores = scores if columns is None else scores[:, columns]
    X, logs = np.empty(scores.shape), np.empty(scores.shape)
    for group in np.unique(groups):
        members = groups == group
        X[:, members] = margins[group].from_scores(scores[:, members])
        logs[:, members] = margins[group].logpdf(X[:, members])
    return X, logs


def _joint(integral: NestedIntegral, X: Array) -> tuple[Array, Array]:
    """Run the integral, mixed over the empirical law of the observed factors if there are any."""
    model, step = integral.model, integral.plan()
    if not model.has_observed:
        return step(X)
    loadings = model.loadings[model.groups, model.n_latent :]
    width = model.noise.scale / max(float(np.linalg.norm(loadings)), 1e-100)
    atoms, weights = observed_rule(model.observed, width)
    shifts = atoms @ loadings.T
    logs, means = np.empty(len(X)), integral.no_means(*X.shape)
    batch = max(1, _MIXTURE_CELLS // shifts.size)
    for start in range(0, len(X), batch):
        rows = slice(start, start + batch)
        atom_logs, atom_means = step((X[rows, None] - shifts).reshape(-1, X.shape[1]))
        atom_logs = atom_logs.reshape(-1, len(atoms)) + np.log(weights)
        atom_means = atom_means.reshape(*atom_logs.shape, *means.shape[1:])
        atom_means[..., 1 + model.terms[model.n_latent :]] = atom_means[..., :1] * atoms[:, None]
        logs[rows] = special.logsumexp(atom_logs, axis=1)
        means[rows] = np.einsum("ra,rajk->rjk", np.exp(atom_logs - logs[rows, None]), atom_means)
    return logs, means
