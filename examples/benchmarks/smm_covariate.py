"""Time Mayer and Wied's specification B1 on 43 stocks and gold, with 2000 resamples.

A plain NumPy/SciPy fit would take hours, so the script times one of its evaluations and one of its
resamples. It needs pandas, and the replication data in the folder SKCOPULA_DATA.
"""

import sys
import time
import warnings
from pathlib import Path

import _plain_smm
import numpy as np
from _timing import best_time, one_thread

sys.path.append(str(Path(__file__).parents[1] / "replication"))

import mayer_wied_stocks as stocks
from _common import read_data

N_SIMULATIONS, N_BOOTSTRAP = 25, 2000
SECTORS = np.array(stocks.GROUPS)


def plain_moments(X):
    return np.concatenate([_plain_smm.moments(X[:, s == SECTORS]) for s in stocks.SECTOR_SIZES])


def plain_draws(params, V, Z):
    loadings = [params[f"market.loading[{sector}]"] for sector in SECTORS]
    market = _plain_smm.skewt_quantile(V[:, :1], params["inv_df"], params["market.skew"])
    gold = params["gold.loading"] * np.tile(Z, N_SIMULATIONS)[:, None]
    return market * loadings + gold + _plain_smm.t_quantile(V[:, 1:], params["inv_df"])


def timed_fit(U, gold, **options):
    start = time.perf_counter()
    fit = stocks.fit("B1", U, gold, random_state=0, **options)
    return fit, time.perf_counter() - start


def main():
    warnings.simplefilter("ignore", UserWarning)  # The replication script shows them.
    U, gold = stocks.prepare(read_data("mayer_wied_43_prices.csv"), read_data("gold_london_pm.csv"))
    timed_fit(U, gold, n_simulations=1, n_bootstrap=2)  # Loads the kernels.
    fit, whole = timed_fit(U, gold, n_bootstrap=N_BOOTSTRAP)
    short, search = timed_fit(U, gold, n_bootstrap=2)
    exact = timed_fit(U, gold, n_bootstrap=N_BOOTSTRAP, n_simulations="exact")[1]

    rng, (Z,), data = np.random.default_rng(0), fit.copula_.observed.values(), U.to_numpy()[1:]
    V = rng.random((N_SIMULATIONS * len(Z), 1 + len(SECTORS)))
    draws = plain_draws(fit.params_, V, Z).reshape(N_SIMULATIONS, len(Z), -1)

    def plain_resample():
        periods = rng.integers(len(Z), size=len(Z))
        return plain_moments(data[periods]) - plain_moments(np.vstack(draws[:, periods]))

    plain_evaluation = best_time(lambda: plain_moments(plain_draws(fit.params_, V, Z)), 2)
    print(f"Whole fit: {whole:.1f} s with simulated moments, {exact:.1f} s with exact ones")
    for task, ours, plain in [
        ("evaluation", search / short.n_evaluations_, plain_evaluation),
        ("resample", (whole - search) / N_BOOTSTRAP, best_time(plain_resample, 2)),
    ]:
        print(f"Per {task}: {1e3 * ours:.2f} ms against {1e3 * plain:.0f}, 1/{plain / ours:.0f}")


if __name__ == "__main__":
    with one_thread():
        main()
