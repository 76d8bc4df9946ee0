"""The Cramér-von Mises test of Genest, Rémillard and Beaudoin (2009)."""

from functools import partial
from typing import Any

import numpy as np
from scipy.stats import rankdata

from skcopula._core.screening import check_not_constant
from skcopula._utils.arguments import check_cells, check_count, check_repeats
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import warn
from skcopula._utils.recording import own_warnings
from skcopula._utils.seeds import Seed, seed_sequence
from skcopula.copulas import as_copula, require
from skcopula.dependence import pseudo_observations, rank_rows
from skcopula.diagnostics._empirical_copula import empirical_cdf
from skcopula.diagnostics._refit import Refitter
from skcopula.diagnostics._trouble import run_counting_trouble
from skcopula.exceptions import AccuracyWarning, DataWarning
from skcopula.inference import TestResult
from skcopula.joint import FittedCopula, checked_draws

# Ranked draws then add about a tenth to the variance of the empirical copula.
_DRAWS_PER_ROW = 10


def goodness_of_fit_test(
    fitted: Any,
    U: Data,
    *,
    n_bootstrap: int = 1000,
    n_simulations: int | str = "auto",
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
    **metadata: Data,
) -> TestResult:
    """Test whether the data's copula belongs to the fitted family.

    The statistic is sum_t (C_n(U_t) - C(U_t))^2, between the empirical copula of the ranks and the
    copula fitted to them. A parametric bootstrap gives the p-value: each sample is drawn from that
    copula, ranked, given the ties of the data, and fitted by a clone of the estimator.

    Parameters
    ----------
    fitted : estimator, Pipeline, joint model or copula
        Fitted. A copula with every parameter given is tested as it stands. The family of a model
        that fits margins and copula together, such as `FullMLE`, is refitted by `PseudoMLE`.
    U : array-like of shape (n_samples, n_columns)
        What `fitted` takes: raw data for a Pipeline or a joint model, otherwise values in [0, 1].
        On the copula's scale the rows must be independent. The estimator is fitted to their ranks
        first, which repeats its fit if that was made on the same ranks and with a seed.
    n_bootstrap : int, default=1000
        The smallest possible p-value is 1 / (n_bootstrap + 1).
    n_simulations : "auto", "exact" or int, default="auto"
        Draws per row of `U` from which C is estimated, anew in each sample; "exact" calls the
        copula's `cdf`. "auto" is exact where that is fast, and else 10.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    verbose : int, default=0
        Whether to show a progress bar.
    **metadata
        Series with the rows of `U` that the margins take, such as `exog`.

    Returns
    -------
    TestResult

    Warns
    -----
    AccuracyWarning
        Once, with counts, if refits failed or warned. Those that failed are left out.

    Examples
    --------
    >>> from skcopula import PseudoMLE
    >>> from skcopula.copulas import ClaytonCopula, GaussianCopula
    >>> U = ClaytonCopula(3.0).sample(300, random_state=0)
    >>> fitted = PseudoMLE(GaussianCopula()).fit(U)
    >>> goodness_of_fit_test(fitted, U, n_bootstrap=99, random_state=0).pvalue
    0.01
    """
    n_bootstrap = check_repeats("n_bootstrap", n_bootstrap)
    model = FittedCopula.of(fitted)
    refitter = Refitter(model, model.read(U, metadata))
    check_not_constant(refitter.data)
    values = refitter.data.values
    n_draws = len(values) * _draws_per_row(n_simulations, model.copula_for(refitter.data))
    check_cells("Draws", (n_draws, values.shape[1]), "Lower n_simulations.")
    fit_seed, cdf_seed, *seeds = seed_sequence(random_state).spawn(n_bootstrap + 2)

    # With ties, fits take average ranks and distribution functions the largest.
    average, largest = (rankdata(values, m, axis=0) / (len(values) + 1) for m in ("average", "max"))
    with own_warnings() as caught:
        copula = refitter.fit_data(average, fit_seed)
    for message, category in caught:
        if not issubclass(category, DataWarning):
            warn(message, category)
    statistic = _distance(largest, copula, n_draws, cdf_seed)
    levels = np.sort(average, axis=0), np.sort(largest, axis=0)
    replicate = partial(_replicate, refitter, copula, levels, n_draws)
    null, troubles = run_counting_trouble(replicate, seeds, n_jobs, "Refits" if verbose else None)
    if troubles:
        message = f"Of {n_bootstrap} bootstrap refits, {'; '.join(troubles)}."
        if not null:
            raise ValueError(message)
        warn(message, AccuracyWarning)
    return TestResult(
        name="Cramer-von Mises goodness-of-fit test",
        statistic=statistic,
        pvalue=(1 + sum(value >= statistic for value in null)) / (1 + len(null)),
        df=None,
        null=f"the copula is {'this' if copula is fitted else 'a'} {type(copula).__name__}",
        distribution=f"{'two-level ' * bool(n_draws)}parametric bootstrap, {len(null)} samples",
    )


def _draws_per_row(n_simulations: int | str, copula: Any) -> int:
    """Return the draws per row that stand in for the distribution function, or 0 for none."""
    if isinstance(n_simulations, str) and n_simulations == "exact":
        require(copula, ["cdf"], "n_simulations='exact'")
        return 0
    if isinstance(n_simulations, str) and n_simulations == "auto":
        exact = as_copula(copula)._has_formula("cdf") and not as_copula(copula)._is_cdf_slow
        return 0 if exact else _DRAWS_PER_ROW
    return check_count("n_simulations, unless 'auto' or 'exact',", n_simulations)


def _distance(U: Array, copula: Any, n_draws: int, seed: np.random.SeedSequence) -> float:
    if n_draws:
        # Ranks have exactly uniform margins, which removes most of the draws' noise.
        draws = checked_draws(copula, n_draws, seed, U.shape[1])
        implied = empirical_cdf(pseudo_observations(rank_rows(draws.T).ranks).T, U)
    else:
        implied = np.asarray(copula.cdf(U))
    distance = float(np.sum((empirical_cdf(U, U) - implied) ** 2))
    if not np.isfinite(distance):
        raise ValueError(f"The cdf of {copula!r} is not finite. Give n_simulations a number.")
    return distance


def _replicate(
    refitter: Refitter,
    copula: Any,
    levels: tuple[Array, Array],
    n_draws: int,
    seed: np.random.SeedSequence,
) -> float:
    """Return the statistic of one sample whose columns have the data's sorted `levels`."""
    draw_seed, fit_seed, cdf_seed = seed.spawn(3)
    draws, factors = refitter.draw(copula, draw_seed)
    positions = np.argsort(np.argsort(draws, axis=0), axis=0)
    average, largest = (np.take_along_axis(level, positions, axis=0) for level in levels)
    return _distance(largest, refitter.fit(average, factors, fit_seed), n_draws, cdf_seed)
