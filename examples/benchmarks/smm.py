"""Time a full SMM fit against a plain NumPy/SciPy version, on the same data and uniforms.

The design is Oh and Patton's: 10 columns, 1000 rows, 25,000 draws and 1000 resamples. The objective
is a step function, so which search ends lower varies by sample: the script compares several.
"""

import argparse
import time
from functools import partial

import _plain_smm
import numpy as np
from _timing import best_time, one_thread

from skcopula import SMM
from skcopula.copulas import FactorCopula, LatentFactor

TRUTH = FactorCopula([("common", LatentFactor(loading=1.0, skew=-0.5))], inv_df=0.25, dim=10)


def uniforms_of(estimator, U):
    """Return the uniforms that `estimator` draws, by lending it a copula that keeps them."""
    kept = []

    class Keeper:
        n_uniforms = TRUTH.n_uniforms

        def free_parameters(self):
            return [], [], []

        def with_parameters(self, values):
            return self

        def from_uniforms(self, V):
            kept.append(V)
            return V[:, 1:]

    SMM(Keeper(), n_bootstrap=2, random_state=estimator.random_state).fit(U)
    return kept[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10)
    rows = []
    print("sample   plain s   SMM ms  exact ms   plain objective   SMM objective")
    for seed in range(parser.parse_args().samples):
        U = TRUTH.sample(1000, random_state=seed)
        simulated = SMM(random_state=seed)
        exact = SMM(n_simulations="exact", random_state=seed)
        V = uniforms_of(simulated, U)
        ours = [best_time(partial(estimator.fit, U), 3) for estimator in (simulated, exact)]
        start = time.perf_counter()
        plain_objective = _plain_smm.fit(U, V)[2]
        plain = time.perf_counter() - start
        # Both objectives come from the plain code, so that neither side marks its own work.
        gap = _plain_smm.moments(U) - _plain_smm.simulated_moments(simulated.params_.values(), V)
        rows.append([plain, *ours, plain_objective, gap @ gap])
        print(
            f"{seed:6} {plain:9.2f} {1e3 * ours[0]:8.0f} {1e3 * ours[1]:9.0f} "
            f"{plain_objective:17.3e} {gap @ gap:15.3e}"
        )
    plain, simulated, exact, theirs, ours = np.transpose(rows)
    print(f"Speed-up: {plain.sum() / simulated.sum():.0f} times with simulated moments, ", end="")
    print(f"{plain.sum() / exact.sum():.0f} times with exact ones.")
    ratios = ours / theirs
    print(
        f"Objective over the plain one: {ours.sum() / theirs.sum():.3f} in total, median "
        f"{np.median(ratios):.3f}, from {ratios.min():.3f} to {ratios.max():.3f}."
    )


if __name__ == "__main__":
    with one_thread():
        main()
