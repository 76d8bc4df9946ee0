"""Time TwoSampleNPGMM as the samples grow, on one thread, and measure its peak memory."""

import time
import tracemalloc
import warnings

import numpy as np
from _timing import one_thread
from sklearn.model_selection import GridSearchCV
from statsmodels.nonparametric.kernel_regression import KernelReg

from skcopula import TwoSampleNPGMM
from skcopula.datasets import make_two_samples
from skcopula.exceptions import DataWarning
from skcopula.model_selection import TwoSampleKFold

SIZES = (10_000, 100_000)
GRID = np.linspace(-2, 2, 50)


def cpu_seconds(function):
    """Return the best of up to five runs, as many as start within two seconds."""
    seconds = []
    while len(seconds) < 5 and sum(seconds) < 2:
        start = time.process_time()
        function()
        seconds.append(time.process_time() - start)
    return min(seconds)


def peak_megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def tasks(n_samples):
    data = make_two_samples(n_samples, random_state=0)
    X, y = data.X, data.y
    with_second = np.column_stack([X, np.random.default_rng(1).uniform(-2, 2, len(X))])
    fit = TwoSampleNPGMM().fit(X, y)
    search = GridSearchCV(TwoSampleNPGMM(), {"bandwidth": [0.25, 0.5, 1.0]}, cv=TwoSampleKFold(3))
    return {
        'fit, bandwidth="cv"': lambda: TwoSampleNPGMM().fit(X, y),
        'fit, bandwidth="loo"': lambda: TwoSampleNPGMM(bandwidth="loo").fit(X, y),
        'fit, "cv", two smoothing variables': lambda: TwoSampleNPGMM(smooth=[1, 3]).fit(
            with_second, y
        ),
        "GridSearchCV, 3 bandwidths by 3 folds": lambda: search.fit(X, y),
        "coef at 50 points": lambda: fit.coef(GRID),
        "uniform band at 50 points": lambda: fit.confidence_band(GRID, uniform=True),
        "predict every row": lambda: fit.predict(X),
    }


def scaling():
    small, large = map(tasks, SIZES)
    print(f"{'Rows per sample':40}{SIZES[0]:>10,}{SIZES[1]:>10,}{'ratio':>8}")
    for name in small:
        before, after = cpu_seconds(small[name]), cpu_seconds(large[name])
        print(f"{name:40}{before:9.2f}s{after:9.2f}s{after / before:8.1f}", flush=True)
    name = next(iter(large))
    print(
        f"Peak MB of {name}: {peak_megabytes(small[name]):.0f}, {peak_megabytes(large[name]):.0f}"
    )


def against_statsmodels(n_rows=1000):
    """Compare on the one case that both cover: local linear regression, leaving one out."""
    data = make_two_samples(n_rows, complete=True, random_state=0)
    z, y = data.X[:, [1]], data.y
    ours = cpu_seconds(lambda: TwoSampleNPGMM([], 0, kernel="gaussian").fit(z, y))
    theirs = cpu_seconds(lambda: KernelReg(y, z, "c", bw="cv_ls", rng=0))
    print(f"\nNo regressor, {n_rows} rows: {ours:.3f} s, and statsmodels' KernelReg {theirs:.1f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    with one_thread():
        scaling()
        against_statsmodels()
