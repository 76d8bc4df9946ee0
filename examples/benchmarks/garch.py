"""Time GARCHFilter against the arch package, and compare the likelihoods that they reach.

Both fit the same AR(1) model to the same rows and compute robust standard errors.
"""

import warnings
from functools import partial

import numpy as np
from _timing import best_time, one_thread
from arch import arch_model

from skcopula.exceptions import BoundaryWarning
from skcopula.margins import GARCHFilter

N_ROWS, N_SERIES = 2500, 10
MODELS = [(False, "normal"), (True, "normal"), (True, "t"), (True, "skewt")]


def simulate_returns():
    """Draw percentage returns from a GJR model with t innovations."""
    returns = np.random.default_rng(0).standard_t(6, (N_ROWS, N_SERIES)) * np.sqrt(4 / 6)
    variance = np.ones(N_SERIES)
    for row in returns:
        row *= np.sqrt(variance)
        variance = 0.02 + (0.04 + 0.08 * (row < 0)) * row**2 + 0.9 * variance
    return returns


def fit_skcopula(returns, asymmetric, distribution):
    """Fit one series a call, as arch must, and return the log-likelihoods."""
    model = GARCHFilter(asymmetric=asymmetric, distribution=distribution)
    return np.array([model.fit(series[:, None]).loglik_ for series in returns.T])


def fit_arch(returns, asymmetric, distribution):
    logliks = []
    for series in returns.T:
        padded = np.r_[series.mean(), series]  # arch spends its first row on the lag.
        model = arch_model(padded, mean="AR", lags=1, o=int(asymmetric), dist=distribution)
        result = model.fit(disp="off")
        _ = result.std_err  # Computed on demand.
        logliks.append(result.loglikelihood)
    return np.array(logliks)


def main():
    warnings.simplefilter("ignore", BoundaryWarning)
    returns = simulate_returns()
    print(f"Milliseconds a series at T = {N_ROWS}, and the least gain in log-likelihood")
    print(f"{'':14}{'skcopula':>10}{'arch':>10}{'ratio':>10}{'gain':>10}")
    for asymmetric, distribution in MODELS:
        fits = [partial(fit, returns, asymmetric, distribution) for fit in (fit_skcopula, fit_arch)]
        with one_thread():
            ours, theirs = (1e3 * best_time(fit, 3) / N_SERIES for fit in fits)
        gain = np.min(fits[0]() - fits[1]())
        name = f"{'GJR' if asymmetric else 'GARCH'} {distribution}"
        print(f"{name:14}{ours:10.2f}{theirs:10.2f}{theirs / ours:10.1f}{gain:10.1e}")


if __name__ == "__main__":
    main()
