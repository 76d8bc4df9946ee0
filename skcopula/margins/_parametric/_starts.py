"""Starting values for parametric margins."""

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.margins._parametric._column import ColumnModel
from skcopula.margins._parametric._layout import Layout


def starting_values(layout: Layout, X: Array, exog: Array, init: dict[int, float]) -> Array:
    """Guess the coefficients, then the laws' shared parameters, then each law's own."""
    models, known = layout.models, dict(init)
    with np.errstate(all="ignore"):
        slopes = [_coefficients(model, x, exog) for model, x in zip(models, X.T, strict=True)]
        known = _medians(slopes) | known
        samples = [_sample(model, x, exog, known) for model, x in zip(models, X.T, strict=True)]

        users = np.bincount([k for model in models for k in model.positions])
        if (users > 1).any():
            pooled = all((users[model.positions] == len(models)).all() for model in models)
            parts = [np.concatenate(samples)] * len(models) if pooled else samples
            guesses = _medians([_guess(*pair, known) for pair in zip(models, parts, strict=True)])
            known = {k: value for k, value in guesses.items() if users[k] > 1} | known
        for model, sample in zip(models, samples, strict=True):
            if any(k not in known for k in model.positions):
                known = _guess(model, sample, known) | known
    values = np.array([known[k] for k in range(len(layout.names))], dtype=float)
    return np.clip(values, *np.reshape(layout.bounds, (-1, 2)).T)


def _coefficients(model: ColumnModel, x: Array, exog: Array) -> dict[int, float]:
    """Regress x on what shifts a law without ends, or log x on what stretches a positive one."""
    shifts, stretches = np.zeros(len(model.shifting)), np.zeros(len(model.stretching))
    if model.shifting or model.stretching:
        names, starts, _ = model.law.free_parameters()
        lower, upper = model.law._at(dict(zip(names, starts, strict=True))).support()
        if "loc" in names or (lower, upper) == (-np.inf, np.inf):
            shifts = _slopes(exog[:, model.shifting], x)
        elif lower == 0 and (x > 0).all():
            stretches = _slopes(exog[:, model.stretching], np.log(x))
    return dict(zip(model.positions[len(model.names) :], [*shifts, *stretches], strict=True))


def _slopes(covariates: Array, response: Array) -> Array:
    centred = covariates - covariates.mean(axis=0)
    sizes = np.where(np.ptp(covariates, axis=0) > 0, np.linalg.norm(centred, axis=0), np.inf)
    return np.linalg.lstsq(centred / sizes, response - response.mean(), rcond=1e-10)[0] / sizes


def _sample(model: ColumnModel, x: Array, exog: Array, known: dict[int, float]) -> Array:
    """Return `x` without the covariates' effect."""
    b, c = np.split([known[k] for k in model.positions[len(model.names) :]], [len(model.shifting)])
    shifted = x - exog[:, model.shifting] @ b
    if not c.any():
        return shifted
    centre = vars(model.law)["loc"] if model.law._has_location else 0.0
    centre = np.median(shifted) if centre is None else centre
    return centre + (shifted - centre) * np.exp(-exog[:, model.stretching] @ c)


def _guess(model: ColumnModel, sample: Array, known: dict[int, float]) -> dict[int, float]:
    places = dict(zip(model.names, model.positions, strict=False))
    given = {name: known[k] for name, k in places.items() if k in known}
    guesses = model.law._guess(sample, given)
    if not np.isfinite(list(guesses.values())).all() or guesses.get("scale") == 0:
        # Some values are outside the support. Guess from the rest, so that only they are blamed.
        defaults = dict(zip(*model.law.free_parameters()[:2], strict=True))
        inside = sample[~model.law._at(defaults)._outside(sample)]
        guesses = model.law._guess(inside, given) if len(set(inside)) > 1 else defaults
    return {k: guesses[name] for name, k in places.items()}


def _medians(guesses: list[dict[int, float]]) -> dict[int, float]:
    collected: dict[int, list[float]] = {}
    for own in guesses:
        for k, value in own.items():
            collected.setdefault(k, []).append(value)
    return {k: float(np.median(values)) for k, values in collected.items()}
