import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcopula.copulas import ClaytonCopula, GaussianCopula
from skcopula.dependence._ranks import rank_rows
from skcopula.diagnostics import copula_change_test
from skcopula.diagnostics._change import _LANES, _bridge_peaks
from skcopula.exceptions import BoundaryWarning, DataWarning
from skcopula.inference import TestResult
from skcopula.margins import EmpiricalMargins, GARCHFilter

U = ClaytonCopula(1.0, dim=3).sample(70, 0)


def centred_indicators(U):
    below = (U[:, None] <= U[None]).all(axis=2)
    return below - below.mean(axis=0)


@pytest.mark.parametrize("data", [U, U.round(1)], ids=["continuous", "tied"])
def test_statistic_and_replicates_match_plain_versions(data):
    terms, n = centred_indicators(data), len(data)
    path = np.abs(terms.cumsum(axis=0)).max(axis=1)
    result = copula_change_test(data, n_multipliers=10)
    assert_allclose([result.statistic * np.sqrt(n), path[result.change_point - 1]], path.max())

    multipliers = np.random.default_rng(0).standard_normal((n, _LANES), np.float32)
    sums = (multipliers[:, None] * terms[:, :, None]).cumsum(axis=0)
    bridges = sums - np.arange(1, n + 1)[:, None, None] / n * sums[-1]
    peaks = _bridge_peaks(rank_rows(data.T).ranks, multipliers)
    assert_allclose(peaks, np.abs(bridges).max(axis=(0, 1)), rtol=1e-4)


def test_size():
    rng = np.random.default_rng(0)
    samples = (ClaytonCopula(2.0).sample(150, rng) for _ in range(600))
    pvalues = [copula_change_test(U, n_multipliers=119, random_state=rng).pvalue for U in samples]
    assert 0.03 <= np.mean(np.array(pvalues) <= 0.05) <= 0.08


def test_finds_and_dates_a_change():
    parts = [GaussianCopula(0.1, dim=5).sample(400, 0), GaussianCopula(0.9, dim=5).sample(200, 1)]
    frame = pd.DataFrame(np.vstack(parts), index=pd.date_range("2020", periods=600))
    result = pickle.loads(pickle.dumps(copula_change_test(frame, random_state=0)))
    assert isinstance(result, TestResult)
    assert result.pvalue < 0.01
    assert abs(result.change_point - 400) < 40
    assert result.change_label == frame.index[result.change_point]
    assert str(result.change_label) in str(result)


def test_n_jobs_changes_nothing():
    assert copula_change_test(U, random_state=1) == copula_change_test(U, random_state=1, n_jobs=2)


def test_seven_banks(read_data):
    returns = read_data("oh_patton_banks_prices.csv").pct_change().dropna()
    market, garch = returns.pop("SP500"), GARCHFilter(asymmetric=True, exog_in_variance=True)
    with pytest.warns(BoundaryWarning):
        ranks = EmpiricalMargins().fit_transform(garch.fit_transform(returns, exog=market))
    assert copula_change_test(ranks, n_multipliers=256, random_state=0).pvalue < 0.01
    late = copula_change_test(ranks[returns.index.year >= 2009], random_state=0)
    assert late.pvalue == pytest.approx(0.191, abs=0.05)


def test_bad_input():
    with pytest.raises(ValueError, match="EmpiricalMargins"):
        copula_change_test(U - 0.5)
    with pytest.raises(ValueError, match="n_multipliers"):
        copula_change_test(U, n_multipliers=0)
    with pytest.raises(ValueError, match="constant"):
        copula_change_test(U * [1, 0, 1])
    with pytest.raises(ValueError, match="oldest to newest"):
        copula_change_test(pd.DataFrame(U, index=pd.date_range("2020", periods=70)[::-1]))
    with pytest.warns(DataWarning, match="too few"):
        copula_change_test(U[:10])
