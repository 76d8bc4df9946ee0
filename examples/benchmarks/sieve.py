"""Time SieveMLE against SLSQP on the same problem, and measure large fits.

SLSQP gets analytic gradients, and searches over the margins' parameters and the weights together,
with uniform margins as constraints. Both start from the QMLE and independence. SLSQP gives no
standard errors, so the ratio is for covariance=None, and "default" is the time with them. The data
are exponential with Frank's copula, whose tau is -0.8 in the large fits.
"""

import argparse
import time
import timeit
import tracemalloc
import warnings
from functools import partial

import numpy as np
from _timing import one_thread
from scipy import optimize, special

from skcopula import DantzigSieveMLE, SieveMLE
from skcopula.copulas import FrankCopula
from skcopula.datasets import make_short_panel
from skcopula.distributions import Exponential
from skcopula.margins import ParametricMargins

MARGINS = ParametricMargins(Exponential())
ORDER, N_ROWS, N_DATASETS = 16, 500, 3
THETAS = {-0.8: -18.19154, -0.5: -5.73628, 0.2: 1.86088}  # By Kendall's tau.
LARGE = [(SieveMLE, "aic", 500), (DantzigSieveMLE, "aic", 500)]
LARGE += [(SieveMLE, 32, 500), (DantzigSieveMLE, 32, 500), (SieveMLE, 16, 50_000)]
LARGE += [(SieveMLE, 32, 50_000), (DantzigSieveMLE, 32, 50_000)]


def objective(point, X):
    """Return minus the mean log-likelihood and its gradient, in the log means and the weights."""
    weights, Z = point[2:].reshape(ORDER, ORDER), X.T[:, :, None] / np.exp(point[:2, None, None])
    cells, U = np.arange(ORDER), -np.expm1(-Z)
    above = ORDER - 1 - cells
    bases = np.exp(cells * np.log(U) - above * Z - special.betaln(cells + 1, above + 1))
    terms = np.stack([bases[1] @ weights.T, bases[0] @ weights]) * bases
    density = terms[0].sum(axis=1, keepdims=True) + 1e-300
    slopes = (terms * (cells * (1 - U) / U - above)).sum(axis=2, keepdims=True) / density
    by_mean = (Z - 1 - Z * slopes).mean(axis=(1, 2))
    by_weight = (bases[0] / density).T @ bases[1] / len(X)
    loglik = np.mean(np.log(density) - Z.sum(axis=0)) - point[:2].sum()
    return -loglik, -np.concatenate([by_mean, by_weight.ravel()])


def starting_point(X):
    return np.concatenate([np.log(X.mean(axis=0)), np.full(ORDER**2, 1 / ORDER**2)])


def slsqp(X):
    identity, ones = np.eye(ORDER), np.ones(ORDER)
    # The last sum follows from the others.
    sums = np.vstack([np.kron(identity, ones), np.kron(ones, identity)])[:-1]
    return optimize.minimize(
        objective,
        starting_point(X),
        args=(X,),
        jac=True,
        method="SLSQP",
        bounds=[(None, None)] * 2 + [(0, None)] * ORDER**2,
        constraints=optimize.LinearConstraint(np.pad(sums, [(0, 0), (2, 0)]), *[1 / ORDER] * 2),
        options={"maxiter": 1000, "ftol": 1e-9},
    )


def compare(tau, seed):
    X = make_short_panel(N_ROWS, copula=FrankCopula(THETAS[tau]), random_state=seed)
    sieve, default = SieveMLE(MARGINS, order=ORDER, covariance=None), SieveMLE(MARGINS, order=ORDER)
    ours, with_errors = (
        min(timeit.repeat(partial(each.fit, X), timer=time.process_time, number=1))
        for each in (sieve, default)
    )
    start = time.process_time()
    peer = slsqp(X)
    theirs = time.process_time() - start

    # The peer's objective judges both solutions, and its gradient is checked against differences.
    solution = np.concatenate([np.log(list(sieve.params_.values())), sieve.weights_.ravel()])
    gain = N_ROWS * (peer.fun - objective(solution, X)[0])
    halfway = (solution + starting_point(X)) / 2
    differences = optimize.approx_fprime(halfway, lambda point: objective(point, X)[0])
    np.testing.assert_allclose(objective(halfway, X)[1], differences, atol=1e-4)
    times = f"{1e3 * with_errors:10.1f}{1e3 * ours:10.1f}{1e3 * theirs:10.0f}{theirs / ours:10.1f}"
    return f"{tau:6}{sieve.support_.sum():8}{times}{gain:10.1e}  {peer.nit} steps: {peer.message}"


def measure(estimator, order, n_rows):
    X, sieve = make_short_panel(n_rows, random_state=0), estimator(MARGINS, order=order)
    seconds = timeit.timeit(partial(sieve.fit, X), timer=time.process_time, number=1)
    tracemalloc.start()  # It slows a fit, which is therefore timed apart.
    sieve.fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{estimator.__name__:16}{order:>6}{n_rows:8}{seconds:10.2f}{peak / 1e6:10.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skip-large", action="store_true", help="only compare with SLSQP")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "The sieve is too coarse")  # Order 16 is, for 50,000 rows.
    with one_thread():
        print(
            f"CPU milliseconds a fit at order {ORDER}, n = {N_ROWS}, and the gain in log-likelihood"
        )
        names = ["default", "skcopula", "SLSQP", "ratio", "gain"]
        print(f"{'tau':>6}{'weights':>8}" + "".join(f"{name:>10}" for name in names))
        for tau in THETAS:
            for seed in range(N_DATASETS):
                print(compare(tau, seed), flush=True)
        if options.skip_large:
            return
        print("\nCPU time of one fit, and the peak of its allocations")
        print(f"{'order':>22}{'n':>8}{'seconds':>10}{'peak MB':>10}")
        for case in LARGE:
            print(measure(*case), flush=True)


if __name__ == "__main__":
    main()
