"""Time IterativeMLE on sparse VMEMs with 500 rows, in CPU seconds on one thread.

"gaussian" and "vine" fit 15 series with that copula in 11 steps, and redo the sweeps without
derivatives, as Hautsch, Okhrin and Ristig (2014) do them. "large" fits their 30 series and 1860
parameters, with 25 sweeps.
"""

import argparse
import resource
import time
import warnings

import numpy as np
from _timing import one_thread
from scipy import optimize
from sklearn.pipeline import make_pipeline

from skcopula import SCAD, IterativeMLE
from skcopula._core.sample import Sample
from skcopula._core.tables import read_table
from skcopula.copulas import GaussianCopula, StudentCopula, VineCopula
from skcopula.datasets import make_vmem_series
from skcopula.distributions import Weibull
from skcopula.joint import Likelihood, fit_steps
from skcopula.margins import ParametricMargins, VMEMFilter

MARGINS = make_pipeline(VMEMFilter(), ParametricMargins(Weibull()))
SWEEPS = 10


def student_vine(dim):
    """Return a C-vine whose dependence fades up the trees, with a df for every edge."""
    rng, trees = np.random.default_rng(0), []
    for tree in range(1, dim):
        low, high = (0.5, 0.8) if tree == 1 else (-0.2 / tree, 0.6 / tree)
        values = rng.uniform([low, 4], [high, 15], (dim - tree, 2)).tolist()
        trees.append([StudentCopula(*pair) for pair in values])
    return VineCopula("C", trees)


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def estimator(copula, sweeps):
    options = {"max_iter": sweeps + 1, "tol": None, "covariance": None}
    return IterativeMLE(MARGINS, copula, penalty=SCAD(), **options)


def sweep_without_derivatives(model, blocks, values, method):
    """Return the values after a sweep.

    It has the estimator's own likelihood, which redoes only the columns and edges that moved, and
    its coordinates. It stops at a tolerance ten times as loose.
    """
    values = values.copy()
    for block in blocks:
        box, before = model.coordinates(block), model.loglik(values)
        origin = box.encode(values[block])

        def loss(move, block=block, box=box, before=before, origin=origin):
            point = np.clip(origin + 0.01 * move, box.lower, box.upper)
            values[block] = box.decode(point)
            return min(before - model.loglik(values), 1e10) - 1e-3

        simplex = np.eye(len(block) + 1, len(block), -1)
        options = {
            "Powell": {"ftol": 1e-3},
            "Nelder-Mead": {"initial_simplex": simplex, "fatol": 1e-3, "xatol": np.inf},
        }
        loss(optimize.minimize(loss, simplex[0], method=method, options=options[method]).x)
    return values


def compare(label, truth, copula, method, shortcut):
    """With `shortcut`, redo only our first and last sweeps, and count the last for the others."""
    X = make_vmem_series(copula=truth, random_state=0).data
    fit, whole = timed(estimator(copula, SWEEPS).fit, X)
    _, first_step = timed(estimator(copula, 0).fit, X)
    print(f"\n{label}, {len(fit.params_)} parameters: {whole:.1f} s in all, ", end="")
    print(f"{whole - first_step:.1f} s of it in {SWEEPS} sweeps")
    margins = fit_steps(MARGINS, Sample.of(read_table(X)))
    model, seconds = Likelihood.joining(margins, copula, margins.start, "The benchmark"), []
    blocks = [np.array([model.names.index(name) for name in block]) for block in fit.blocks_]
    values = fit.params_path_[0]
    for sweep in (1, SWEEPS) if shortcut else range(1, SWEEPS + 1):
        start = fit.params_path_[sweep - 1] if shortcut else values
        values, taken = timed(sweep_without_derivatives, model, blocks, start, method)
        seconds.append(taken)
        theirs, ours = model.loglik(values), fit.loglik_path_[sweep]
        print(f"Sweep {sweep} by {method}: {taken:.1f} s to {theirs:.3f}; ours {ours:.3f}")
    total = seconds[0] + (SWEEPS - 1) * seconds[1] if shortcut else sum(seconds)
    print(f"{SWEEPS} sweeps{', extrapolated' * shortcut}: {total:.0f} s, which is ", end="")
    print(f"{total / whole:.0f} times our fit and {total / (whole - first_step):.0f} our sweeps")


def large(covariance):
    X = make_vmem_series(500, 30, copula=student_vine(30), random_state=0).data
    fit = estimator(VineCopula(pairs=StudentCopula()), 0).set_params(warm_start=True)
    _, first_step = timed(fit.fit, X)
    _, sweeps = timed(fit.set_params(max_iter=26).fit, X)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # Linux counts in kB.
    print(f"\n{len(fit.params_)} parameters, of which SCAD kept {fit.support_.sum()}")
    print(f"Step 1: {first_step:.0f} s. 25 sweeps: {sweeps:.0f} s. Peak memory: {peak:.2f} GB.")
    print("Gains:", *(f"{gain:.3g}" for gain in np.diff(fit.loglik_path_)), flush=True)
    print(f"Every block of the last sweep found its maximum: {fit.converged_}")
    if covariance:
        _, seconds = timed(fit.set_params(covariance="sandwich").fit, X)
        known = np.isfinite(list(fit.std_errors_.values())).sum()
        print(f"Covariance: {seconds:.0f} s, {known} errors, radius {fit.spectral_radius_:.3f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["gaussian", "vine", "large"])
    parser.add_argument("--method", choices=["Powell", "Nelder-Mead"], default="Powell")
    parser.add_argument("--covariance", action="store_true", help="of the large model, afterwards")
    options = parser.parse_args()
    vine = VineCopula(pairs=StudentCopula())
    estimator(vine, 1).fit(make_vmem_series(n_features=3, random_state=0).data)  # Loads kernels.
    if options.task == "large":
        large(options.covariance)
    elif options.task == "vine":
        compare("Student vine", student_vine(15), vine, options.method, shortcut=True)
    else:
        compare("Gaussian", GaussianCopula(0.5), GaussianCopula(), options.method, shortcut=False)


if __name__ == "__main__":
    with one_thread(), warnings.catch_warnings(action="ignore", category=UserWarning):
        main()
