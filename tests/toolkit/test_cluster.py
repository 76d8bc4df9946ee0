"""Worker processes of a Dask cluster give the same numbers as one process."""

import os
from functools import partial

import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from numpy.testing import assert_array_equal

from skcopula import SMM, PseudoMLE
from skcopula.copulas import ClaytonCopula
from skcopula.model_selection import MonteCarloResult, monte_carlo

TRUTH = ClaytonCopula(2.0, dim=3)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_smm_bootstrap(client):
    U = TRUTH.sample(300, random_state=0)
    smm = partial(SMM, ClaytonCopula(), n_simulations=5, n_bootstrap=400, random_state=0)
    alone, before = smm().fit(U), tasks_done(client)
    with parallel_config(backend="dask"):
        spread = smm(n_jobs=-1).fit(U)
    assert tasks_done(client) > before
    assert spread.params_ == alone.params_
    assert spread.j_test_ == alone.j_test_
    assert_array_equal(spread.covariance_, alone.covariance_)


def test_study(client, tmp_path):
    study = partial(
        monte_carlo,
        partial(TRUTH.sample, 200),
        PseudoMLE(ClaytonCopula()),
        8,
        truth={"theta": 2},
        record=lambda fitted, sample: os.getpid(),
        random_state=0,
    )
    with parallel_config(backend="dask"):
        spread = study(n_jobs=-1, save=tmp_path / "study.jsonl")
    assert set(spread.records()) <= set(client.run(os.getpid).values()) - {os.getpid()}
    assert spread.statistics() == study().statistics()
    assert MonteCarloResult.load(tmp_path / "study.jsonl").statistics() == spread.statistics()
