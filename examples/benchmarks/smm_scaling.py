"""Measure how an SMM fit's time and memory grow, the gain from a second worker, and start-up costs.

Each case runs in a process of its own, so that its peak memory is its own. Needs Linux or macOS.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings

SIZES = [(10, 1000), (30, 1000), (100, 1000), (10, 10_000), (100, 10_000)]


def in_new_process(case, *arguments, **environment):
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    command = [sys.executable, __file__, case.__name__, json.dumps(arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | threads | environment))


def timed_fit(copula, truth, n_rows, **arguments):
    from skcopula import SMM

    values = dict(zip(copula.free_parameters().names, truth, strict=True))
    U = copula.with_parameters(values).sample(n_rows, random_state=0)
    with warnings.catch_warnings(action="ignore"):  # This rough fit only loads the kernels.
        SMM(copula, n_simulations=1, n_bootstrap=2, random_state=0).fit(U[:500])
    start = time.perf_counter()
    fit = SMM(copula, random_state=0, **arguments).fit(U)
    seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return seconds, peak, fit.n_evaluations_, fit.converged_


def one_factor(n_columns, n_rows, n_jobs):
    from skcopula.copulas import FactorCopula

    return timed_fit(FactorCopula(dim=n_columns), [1, -0.5, 0.25], n_rows, n_jobs=n_jobs)


def ten_groups(n_simulations):
    from skcopula.copulas import FactorCopula, LatentFactor

    groups = [column // 50 for column in range(500)]
    copula = FactorCopula([("market", LatentFactor(by_group=True))], groups=groups)
    truth = [0.6 + group / 10 for group in range(10)] + [-0.5, 0.25]
    return timed_fit(copula, truth, 2500, n_simulations=n_simulations)


def first_fit():
    start = time.perf_counter()
    from sklearn.pipeline import make_pipeline

    dependencies = time.perf_counter()
    from skcopula import SMM
    from skcopula.margins import EmpiricalMargins, GARCHFilter

    imported = time.perf_counter()
    from skcopula.datasets import make_copula_returns

    pipe = make_pipeline(GARCHFilter(asymmetric=True), EmpiricalMargins(), SMM(random_state=0))
    returns = make_copula_returns(random_state=0)
    pipe.fit(returns)
    first = time.perf_counter()
    pipe.fit(returns)
    return dependencies - start, imported - start, first - imported, time.perf_counter() - first


def report(label, seconds, peak, n_evaluations, converged, remark=""):
    outcome = "" if converged else "  NOT CONVERGED"
    print(f"{label:34}{seconds:8.2f} s{peak:6.2f} GB{n_evaluations:5} evaluations{remark}{outcome}")


def main():
    serial = {size: in_new_process(one_factor, *size, 1) for size in SIZES}
    for (n_columns, n_rows), result in serial.items():
        per_cell = f"{1e6 * result[0] / (n_columns * n_rows):6.1f} us per cell"
        report(f"N={n_columns}, T={n_rows}", *result, per_cell)
    for size in (SIZES[0], SIZES[-1]):
        result = in_new_process(one_factor, *size, 2)
        gain = f"{serial[size][0] / result[0]:6.2f} times as fast"
        report(f"N={size[0]}, T={size[1]}, n_jobs=2", *result, gain)
    for n_simulations in (25, "exact"):
        report(
            f"N=500 in 10 groups, T=2500, {n_simulations}",
            *in_new_process(ten_groups, n_simulations),
        )
    with tempfile.TemporaryDirectory() as cache:
        for state in ("cold", "warm"):
            seconds = in_new_process(first_fit, NUMBA_CACHE_DIR=cache)
            print(
                f"Pipeline with a {state} numba cache: import {seconds[1]:.2f} s (scikit-learn "
                f"{seconds[0]:.2f} s), first fit {seconds[2]:.2f} s, second {seconds[3]:.2f} s"
            )


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
