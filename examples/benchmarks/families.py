"""Time logpdf and sample on a million pairs against pyvinecopulib, skfolio and statsmodels.

The ratio is skcopula's time over the fastest peer's. The gap is the largest difference between
its log density and a peer's. No peer has the AMH, FGM or Plackett family.
"""

import argparse
import timeit
from functools import partial

import numpy as np
import pyvinecopulib as pv
import skfolio.distribution as sf
from _timing import best_time, one_thread
from statsmodels.distributions.copula import api as sm

from skcopula import copulas

# Each family's parameters, and its name in pyvinecopulib, skfolio and statsmodels.
FAMILIES = {
    "Gaussian": ([0.5], "gaussian", "GaussianCopula", "GaussianCopula"),
    "Student": ([0.5, 4.5], "student", "StudentTCopula", "StudentTCopula"),
    "Clayton": ([2.0], "clayton", "ClaytonCopula", "ClaytonCopula"),
    "Gumbel": ([2.0], "gumbel", "GumbelCopula", "GumbelCopula"),
    "Joe": ([3.0], "joe", "JoeCopula", None),
    "Frank": ([5.0], "frank", None, "FrankCopula"),
    "Independence": ([], "indep", "IndependentCopula", "IndependenceCopula"),
    "AMH": ([0.7], None, None, None),
    "FGM": ([0.7], None, None, None),
    "Plackett": ([10.0], None, None, None),
}


def skcopula_methods(name, values):
    copula = getattr(copulas, f"{name}Copula")(*values)
    return copula.logpdf, copula.sample


def pyvinecopulib_methods(name, values):
    given = {"parameters": np.reshape(values, (-1, 1))} if values else {}
    copula = pv.Bicop(family=getattr(pv.BicopFamily, name), **given)
    return lambda U: np.log(copula.pdf(U)), getattr(copula, "sample", None) or copula.simulate


def skfolio_methods(name, values):
    copula = getattr(sf, name)()
    fitted = ["rho_", "dof_"] if name in ("GaussianCopula", "StudentTCopula") else ["theta_"]
    vars(copula).update(zip(fitted, values, strict=False), rotation_=sf.CopulaRotation.R0)
    return copula.score_samples, copula.sample


def statsmodels_methods(name, values):
    copula = getattr(sm, name)(*values)
    return copula.logpdf, copula.rvs


PACKAGES = [skcopula_methods, pyvinecopulib_methods, skfolio_methods, statsmodels_methods]


def milliseconds(method, argument, small):
    """Time a method, only once if a warm-up on a `small` argument shows that it is slow."""
    if best_time(partial(method, small), 1) > 0.004:
        return 1e3 * timeit.timeit(partial(method, argument), number=1)
    return 1e3 * best_time(partial(method, argument), 4)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    n = parser.parse_args().rows
    U = np.random.default_rng(0).uniform(0.001, 0.999, (n, 2))
    header = [package.__name__.removesuffix("_methods") for package in PACKAGES]
    print(f"Milliseconds for {n:,} pairs")
    print(f"{'':20}" + "".join(f"{name:>14}" for name in header) + f"{'ratio':>8}{'gap':>10}")
    for family, (values, *names) in FAMILIES.items():
        methods = [
            name and package(name, values)
            for package, name in zip(PACKAGES, [family, *names], strict=True)
        ]
        ours, *theirs = (pair[0](U[:1000]) for pair in methods if pair)
        gap = f"{np.abs(theirs - ours).max():10.0e}" if theirs else ""
        tasks = [("logpdf", U, U[:10_000], gap), ("sample", n, 10_000, "")]
        for k, (task, argument, small, note) in enumerate(tasks):
            with one_thread():
                times = [pair and milliseconds(pair[k], argument, small) for pair in methods]
            cells = "".join(f"{time:14.1f}" if time else f"{'-':>14}" for time in times)
            ratio = f"{times[0] / min(filter(None, times[1:])):8.2f}" if theirs else ""
            print(f"{family:13}{task:7}{cells}{ratio}{note}", flush=True)


if __name__ == "__main__":
    main()
