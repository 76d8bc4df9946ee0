import importlib
import os
import runpy
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot as plt

from skcopula.exceptions import BoundaryWarning
from skcopula.margins import EmpiricalMargins

EXAMPLES = Path(__file__).parents[2] / "examples"


def script(name):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(EXAMPLES / "replication")
        return importlib.import_module(name)


banks, common = script("oh_patton_banks"), script("_common")


@pytest.fixture(scope="module")
def residuals(read_data):
    with pytest.warns(BoundaryWarning, match="alpha = 0"):
        return banks.bank_residuals(read_data("oh_patton_banks_prices.csv"))


def test_table_5(residuals):
    assert residuals.shape == (2515, 7)
    correlations, tails = banks.table_5(residuals)
    assert np.nanmax(np.abs(correlations - np.array(banks.TABLE_5A, float))) < 0.02
    # One joint exceedance moves a 1% quantile dependence by 0.04.
    assert np.nanmax(np.abs(tails - np.array(banks.TABLE_5B, float))) < 0.05


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["SMM", "SMM-opt"])
def test_table_6_factor_copula(residuals, method, seed):
    fit = banks.estimator("factor", method, seed).fit(EmpiricalMargins().fit_transform(residuals))
    estimates, errors = np.transpose(list(banks.paper_estimates(fit).values()))
    published, published_errors = np.transpose(banks.TABLE_6["factor", method][0])
    assert np.all(np.abs(estimates - published) < 1.5 * published_errors)
    assert errors == pytest.approx(published_errors, rel=0.25)


@pytest.mark.parametrize("method", ["MLE", "SMM", "SMM-opt"])
def test_table_6_normal_copula(residuals, method):
    fit = banks.estimator("Normal", method, 0).fit(EmpiricalMargins().fit_transform(residuals))
    ((published, error),) = banks.TABLE_6["Normal", method][0]
    assert fit.params_["corr"] == pytest.approx(published, abs=1.5 * error)


def test_simulation_prints_the_four_tables(monkeypatch, capsys):
    options = "--replications 2 --dimensions 3 --copulas Normal --steps auto 0.1"
    monkeypatch.setattr(sys, "argv", ["script", *options.split()])
    script("oh_patton_simulation").main()
    output = capsys.readouterr().out
    assert all(f"Table {number}" in output for number in range(1, 5))
    assert "failed" not in output
    normal_smm = next(line for line in output.splitlines() if line.startswith("Normal SMM rho"))
    assert all(f"[{value}]" in normal_smm for value in ["-0.005", "0.026", "0.499", "0.068"])


def test_pseudo_true_values_of_table_4():
    pseudo_true = script("oh_patton_simulation").pseudo_true
    assert pseudo_true("Clayton", "Normal") == pytest.approx(0.543, abs=0.002)
    assert pseudo_true("Normal", "Clayton") == pytest.approx(0.600, abs=0.005)


def test_main_job(tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(EXAMPLES / "main_job.py")
    plt.close("all")
    smm = names["smm"]
    for name, value in names["truth"].items():
        assert abs(smm.params_[name] - value) < 3 * smm.std_errors_[name]
    assert "J-test" in capsys.readouterr().out
    assert plt.imread("quantile_dependence.png").std() > 0


def test_studies_are_saved_and_their_troubles_printed(tmp_path, capsys):
    options = common.simulation_parser("").parse_args(["--replications=4", f"--save={tmp_path}"])
    values = iter([1, 0, -1, -1])

    def generate(rng):
        return np.log(1 / next(values))

    study = common.run_study(options, "a/b", [], generate, {"own": lambda x, _: x})
    assert len(study.records()) == 3
    assert [path.name for path in tmp_path.iterdir()] == ["a_b.jsonl"]
    output = capsys.readouterr().out
    assert "[a/b] own: 1 of 4 failed with ZeroDivisionError" in output
    assert "[a/b] own: 2 of 4 gave RuntimeWarning" in output


def test_more_replications_extend_fewer(tmp_path):
    def run(count):
        words = [f"--replications={count}", f"--save={tmp_path}"]
        options = common.simulation_parser("").parse_args(words)
        return common.replicate(options, "own", [3], np.random.Generator.random)

    seeds = np.random.SeedSequence([0, 3]).spawn(4)
    assert run(2) == run(4)[:2]
    assert run(4) == [np.random.default_rng(seed).random() for seed in seeds]


@pytest.mark.parametrize("folder", ["", os.curdir])
def test_missing_data_is_explained(monkeypatch, folder):
    monkeypatch.setenv("SKCOPULA_DATA", folder)
    with pytest.raises(SystemExit, match="SKCOPULA_DATA"):
        common.read_data("absent.csv")
