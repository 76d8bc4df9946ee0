"""Time PseudoMLE against the rcopula package, and measure how it grows with the rows.

Both fit the same ranks and compute rank-corrected standard errors. The gain is skcopula's
log-likelihood less rcopula's, and the last two columns are the ratios of their first standard
errors, with the default covariance and with "rank_hessian".
"""

import time
import tracemalloc
from functools import partial

import rcopula
from _timing import best_time, one_thread
from scipy import stats
from sklearn.base import clone

from skcopula import PseudoMLE, copulas

N_ROWS = 1000
TRUTHS = {
    "Gaussian": [0.5],
    "Student": [0.5, 5.0],
    "Clayton": [2.0],
    "Gumbel": [2.0],
    "Joe": [2.0],
    "Frank": [5.0],
    "AMH": [0.7],
    "FGM": [0.5],
    "Plackett": [10.0],
}
PAIRS_ONLY = ("FGM", "Plackett")


def ranks_and_estimator(name, n_rows, dim):
    family = getattr(copulas, f"{name}Copula")
    draws = family(*TRUTHS[name], dim=dim).sample(n_rows, random_state=0)
    copula = family("exchangeable") if name in ("Gaussian", "Student") else family()
    return stats.rankdata(draws, axis=0) / (n_rows + 1), PseudoMLE(copula)


def compare(name, dim):
    U, estimator = ranks_and_estimator(name, N_ROWS, dim)
    fit, label = partial(estimator.fit, U), f"{name:10}{dim:4}"
    ours = 1e3 * best_time(fit, 10)
    try:
        peer = getattr(rcopula, f"{name}Copula")(dim=dim)
    except ValueError:
        return f"{label}{ours:10.2f}  rcopula lacks this dimension"
    start = time.perf_counter()
    result = rcopula.fit(peer, U)
    theirs = 1e3 * (time.perf_counter() - start)
    if theirs < 1000:  # A slower fit gains nothing from a warm-up.
        theirs = 1e3 * best_time(partial(rcopula.fit, peer, U), 3)
    gain = estimator.loglik_ - result.loglik
    fits = [estimator, clone(estimator).set_params(covariance="rank_hessian").fit(U)]
    errors = "".join(f"{next(iter(f.std_errors_.values())) / result.bse[0]:10.3f}" for f in fits)
    return f"{label}{ours:10.2f}{theirs:10.1f}{theirs / ours:10.1f}{gain:10.0e}{errors}"


def growth(name, dim):
    cells = ""
    for n_rows in (10_000, 100_000):
        U, estimator = ranks_and_estimator(name, n_rows, dim)
        seconds = best_time(partial(estimator.fit, U), 1)
        tracemalloc.start()
        estimator.fit(U)
        cells += f"{1e3 * seconds:10.0f}{tracemalloc.get_traced_memory()[1] / 1e6:10.1f}"
        tracemalloc.stop()
    return f"{name:10}{dim:4}{cells}"


def main():
    cases = [(name, d) for d in (2, 10) for name in TRUTHS if d == 2 or name not in PAIRS_ONLY]
    with one_thread():
        print(f"Milliseconds a fit at n = {N_ROWS}")
        names = ["skcopula", "rcopula", "ratio", "gain", "errors", "hessian"]
        print(f"{'d':>14}" + "".join(f"{name:>10}" for name in names))
        for case in cases:
            print(compare(*case), flush=True)
        print(f"\n{'':14}{'n = 10,000':>20}{'n = 100,000':>20}")
        print(f"{'d':>14}" + f"{'ms':>10}{'peak MB':>10}" * 2)
        for case in cases:
            print(growth(*case), flush=True)


if __name__ == "__main__":
    main()
