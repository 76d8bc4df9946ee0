"""Time the panel independence test against a loop of PseudoMLE fits, and measure its memory.

The loop is timed on two samples and scaled up, since all 999 would take hours.
"""

import itertools
import resource
import sys
import time
import warnings

import numpy as np
from _timing import one_thread
from scipy import stats

from skcopula import PseudoMLE, WaldIndependenceTest
from skcopula.copulas import FrankCopula, GaussianCopula
from skcopula.datasets import make_panel_regression
from skcopula.exceptions import AccuracyWarning, DataWarning

N_RESAMPLES = 999
# A label, the arguments for the data, and those for the test.
CASES = [
    ("default", {}, {}),
    ("two-way effects", {}, {"effects": "two-way"}),
    ("AR(0.6) errors", {"ar": 0.6}, {}),
    ("10% missing", {"missing": 0.1}, {}),
    ("Frank", {}, {"copula": FrankCopula()}),
    ("joint", {}, {"structure": "joint"}),
]


def timed_test(shape, data, options):
    """Return the fitted test and its CPU seconds, after a warm-up."""
    X, y = make_panel_regression(*shape, random_state=0, **data)
    test = WaldIndependenceTest(entity=0, time=1, random_state=0, **options)
    test.set_params(n_resamples=1).fit(X, y).set_params(n_resamples=N_RESAMPLES)
    start = time.process_time()
    return test.fit(X, y), time.process_time() - start


def looped_statistic(residuals, copula):
    U = stats.rankdata(residuals, axis=0) / (len(residuals) + 1)
    estimator, total = PseudoMLE(copula, covariance="rank_hessian"), 0.0
    for pair in itertools.combinations(range(U.shape[1]), 2):
        (estimate,) = estimator.fit(U[:, pair]).params_.values()
        total += estimate**2 / estimator.covariance_[0, 0]
    return total


def against_a_loop(test, seconds, copula):
    """Run the loop on the data and on one resample."""
    residuals, rng = test.tested_residuals_, np.random.default_rng(0)
    shifted = np.column_stack([np.roll(v, rng.integers(len(v))) for v in residuals.T])
    start = time.process_time()
    statistic, _ = (looped_statistic(sample, copula) for sample in (residuals, shifted))
    loop = (time.process_time() - start) / 2 * (N_RESAMPLES + 1)
    return (
        f"loop {loop:.0f} s, ratio {loop / seconds:.0f}; statistics {test.statistic_:.2f} and "
        f"{statistic:.2f}"
    )


def main():
    warnings.simplefilter("ignore", DataWarning)  # Seventeen rows are few for one PseudoMLE.
    warnings.simplefilter("ignore", AccuracyWarning)  # And for a joint copula of 48 units.
    peers = {"default": GaussianCopula(), "Frank": FrankCopula()}
    with one_thread():
        print(f"CPU seconds with {N_RESAMPLES} resamples, 48 units by 17 periods")
        for label, data, options in CASES:
            test, seconds = timed_test((48, 17), data, options)
            loop = against_a_loop(test, seconds, peers[label]) if label in peers else ""
            print(f"{label:18}{seconds:7.2f}  {loop}", flush=True)
        seconds = timed_test((500, 100), {}, {})[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(f"500 units by 100 periods: {seconds:.1f} s; the process peaked at {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
