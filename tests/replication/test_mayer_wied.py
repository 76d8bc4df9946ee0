import importlib
from pathlib import Path

import numpy as np
import pytest

from skcopula.exceptions import BoundaryWarning, DataWarning


def script(name):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "examples" / "replication")
        return importlib.import_module(name)


stocks, simulation = script("mayer_wied_stocks"), script("mayer_wied_simulation")


@pytest.fixture(scope="module")
def stock_data(read_data):
    with pytest.warns(BoundaryWarning, match="alpha = 0"):
        return stocks.prepare(
            read_data("mayer_wied_43_prices.csv"), read_data("gold_london_pm.csv")
        )


def assert_matches_table(specification, smm):
    published = stocks.PAPER[specification]
    assert smm.converged_
    assert set(smm.params_) == set(published)
    for name, (estimate, error, _, _) in published.items():
        assert smm.params_[name] == pytest.approx(estimate, abs=1.5 * error), name
        assert smm.std_errors_[name] == pytest.approx(error, rel=0.35), name


@pytest.mark.parametrize("specification", ["A1", "A2"])
def test_stocks_without_gold(stock_data, specification):
    smm = stocks.fit(specification, *stock_data, n_bootstrap=200, random_state=0)
    assert_matches_table(specification, smm)


def test_stocks_with_gold(stock_data):
    with pytest.warns(DataWarning, match="log is infinite"):
        smm = stocks.fit("B1", *stock_data, n_bootstrap=200, random_state=0)
    assert_matches_table("B1", smm)
    assert smm.j_test_.pvalue > 0.05


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
@pytest.mark.parametrize("table", ["4.2", "4.5"])
def test_one_simulated_sample_is_within_the_papers_spread(table):
    rng = np.random.default_rng(0)
    sample = simulation.generator(table)(random_state=rng)
    smm = simulation.fit(sample, rng, n_bootstrap=20)
    assert smm.converged_
    assert set(smm.params_) == set(simulation.PAPER[table])
    for name, (_, _, rmse, _) in simulation.PAPER[table].items():
        assert smm.params_[name] == pytest.approx(sample.params[name], abs=4 * rmse), name
