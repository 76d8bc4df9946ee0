import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcopula import SMM, FactorCovariateSMM
from skcopula.copulas import FactorCopula, LatentFactor, ObservedFactor
from skcopula.exceptions import DataWarning, IdentificationWarning
from skcopula.margins import ARFilter, EmpiricalMargins, GARCHFilter, LogAbs

ONLY_OBSERVED = FactorCopula([("z", ObservedFactor())], noise="normal")
both_engines = pytest.mark.parametrize("n_simulations", [5, "exact"])


def quick(copula=ONLY_OBSERVED, **arguments):
    defaults = {"n_simulations": 5, "n_bootstrap": 100, "random_state": 0}
    return FactorCovariateSMM(copula, **{**defaults, **arguments})


def draw(seed, n=600, dim=8):
    rng = np.random.default_rng(seed)
    Z = rng.exponential(size=n)
    return EmpiricalMargins().fit_transform(Z[:, None] + rng.normal(size=(n, dim))), Z


@pytest.mark.slow
@pytest.mark.parametrize(("n_simulations", "n_samples"), [(5, 150), ("exact", 40)])
def test_joint_bootstrap_gives_the_true_spread(n_simulations, n_samples):
    """Most of the data's noise comes from Z, and cancels against the model's."""
    estimates, errors, pvalues = [], [], []
    for seed in range(n_samples):
        U, Z = draw(seed)
        fit = quick(n_simulations=n_simulations, n_bootstrap=50, moments=["spearman", 0.8])
        fit.set_params(random_state=1000 + seed).fit(U, factors=Z)
        estimates.append(fit.params_["z.loading"])
        errors.append(fit.std_errors_["z.loading"])
        pvalues.append(fit.j_test_.pvalue)
    spread, margin = np.sqrt(np.mean((np.array(estimates) - 1) ** 2)), 3 / np.sqrt(2 * n_samples)
    assert np.mean(errors) == pytest.approx(spread, rel=margin)
    assert np.mean(pvalues) == pytest.approx(0.5, abs=margin / 2)
    as_if_independent = SMM(
        ONLY_OBSERVED._replace(observed=Z), moments=fit.moments, n_simulations=n_simulations
    )
    assert (
        as_if_independent.set_params(random_state=0).fit(U).std_errors_["z.loading"] > 1.5 * spread
    )


@pytest.mark.parametrize("weighting", ["identity", "efficient"])
def test_engines_agree_with_groups_and_a_latent_factor(weighting):
    rng = np.random.default_rng(0)
    Z, F = np.log(np.abs(rng.normal(size=(1500, 1)))), rng.normal(size=(1500, 1))
    X = F * np.repeat([0.7, 1.5], 5) + 0.8 * Z + rng.normal(size=(1500, 10))
    factors = [("f", LatentFactor("normal", by_group=True)), ("z", ObservedFactor())]
    copula = FactorCopula(factors, groups=np.repeat(["a", "b"], 5), noise="normal")
    simulated, exact = (
        quick(copula, n_simulations=n, weighting=weighting).fit(
            EmpiricalMargins().fit_transform(X), factors=Z
        )
        for n in (25, "exact")
    )
    assert simulated.moment_names_[4:6] == ["q0.95[a]", "spearman[b]"]
    for name, truth in zip(exact.params_, [0.7, 1.5, 0.8], strict=True):
        assert abs(exact.params_[name] - truth) < 4 * exact.std_errors_[name]
        assert abs(exact.params_[name] - simulated.params_[name]) < exact.std_errors_[name]
        assert simulated.std_errors_[name] == pytest.approx(exact.std_errors_[name], rel=0.2)


def test_filter_and_lag_align_the_innovations():
    U, Z = draw(0)
    W = signal.lfilter([1], [1, -0.6], np.append(Z[2:], [0.5, 0.5]))
    fit = quick(factor_filter=ARFilter(), factor_lag=2).fit(U, factors=W)
    direct = quick().fit(U[2:], factors=ARFilter().fit_transform(W[:, None])[:-2])
    assert (fit.params_, fit.std_errors_) == (direct.params_, direct.std_errors_)
    assert np.corrcoef(fit.copula_.observed["x0"], Z[2:])[0, 1] > 0.99
    assert fit.n_samples_ == 598


def test_each_column_may_have_its_own_filter():
    U, Z = draw(0)
    W = pd.DataFrame({"level": Z[::-1], "size": np.exp(Z)})
    copula = FactorCopula([("z", ObservedFactor("size"))], noise="normal")
    fit = quick(copula, factor_filter={"size": LogAbs()}).fit(U, factors=W)
    assert_allclose(fit.copula_.observed["size"], Z, atol=1e-12)
    assert_array_equal(fit.copula_.observed["level"], Z[::-1])
    by_position = quick(copula, factor_filter={1: LogAbs()}).fit(U, factors=W)
    assert by_position.params_ == fit.params_


@both_engines
@pytest.mark.parametrize("scale", [1e-4, 100])
def test_loading_is_in_the_units_of_the_series(scale, n_simulations):
    U, Z = draw(0)
    plain, scaled = (
        quick(n_simulations=n_simulations, n_bootstrap=20).fit(U, factors=W) for W in (Z, scale * Z)
    )
    for result in ("params_", "std_errors_"):
        expected = getattr(plain, result)["z.loading"] / scale
        assert getattr(scaled, result)["z.loading"] == pytest.approx(expected, rel=1e-3)


def test_score_conditions_on_the_factors_only_when_asked():
    U, Z = draw(0)
    W = np.roll(Z, -1)
    fit = quick(factor_lag=1).fit(U, factors=W)
    plain = fit.score_samples(U)
    assert fit.score(U, factors=W) == pytest.approx(plain.mean())
    fit.set_params(condition_on_factors=True)
    assert fit.score_samples(U, factors=W)[0] == pytest.approx(plain[0])
    assert fit.score(U, factors=W[::-1]) < plain.mean() < fit.score(U, factors=W) - 0.5
    with pytest.raises(ValueError, match="no factors was given"):
        fit.score(U)


def test_factors_travel_through_a_search():
    U, Z = draw(0)
    pipe = make_pipeline(EmpiricalMargins(), quick(condition_on_factors=True))
    search = GridSearchCV(pipe, {"factorcovariatesmm__factor_lag": [0, 1]}, cv=TimeSeriesSplit(2))
    with sklearn.config_context(enable_metadata_routing=True):
        search.fit(U, factors=Z)
    assert search.best_params_ == {"factorcovariatesmm__factor_lag": 0}
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


@both_engines
def test_n_jobs_changes_nothing(n_simulations):
    U, Z = draw(0)
    one, two = (
        quick(n_simulations=n_simulations, n_bootstrap=130, n_jobs=n).fit(U, factors=Z)
        for n in (1, 2)
    )
    assert (one.std_errors_, one.j_test_) == (two.std_errors_, two.j_test_)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
def test_default_copula_loads_on_every_series():
    U, Z = draw(0)
    fit = quick(None).fit(U, factors=pd.Series(Z, name="gold"))
    assert list(fit.params_) == ["common.loading", "common.skew", "gold.loading", "inv_df"]
    with pytest.warns(DataWarning, match="plain SMM"):
        without = quick(None).fit(U)
    assert without.params_ == SMM(n_simulations=5, n_bootstrap=100, random_state=0).fit(U).params_


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
@pytest.mark.filterwarnings("ignore::skcopula.exceptions.IdentificationWarning")
@pytest.mark.parametrize(
    "factor_filter",
    [GARCHFilter(0), make_pipeline(GARCHFilter(1), LogAbs()), make_pipeline(ARFilter(), LogAbs())],
)
def test_a_filter_outside_the_theory_warns(factor_filter):
    U, Z = draw(0)
    with pytest.warns(DataWarning, match="pure location residual"):
        quick(factor_filter=factor_filter).fit(U, factors=Z)


def test_a_filters_warning_reaches_the_summary():
    U, Z = draw(0)
    W = pd.Series(np.where(np.arange(600) == 5, 0, np.exp(Z)), name="gold")
    with pytest.warns(DataWarning, match="factor 'gold'.*zero"):
        assert "zero in 1 of" in quick(factor_filter=LogAbs()).fit(U, factors=W).warnings_[0]


def test_loadings_may_differ_in_sign():
    rng = np.random.default_rng(0)
    Z = rng.exponential(size=(1000, 1))
    U = EmpiricalMargins().fit_transform(Z * [1, 1, -1, -1] + rng.normal(size=(1000, 4)))
    copula = FactorCopula(
        [("z", ObservedFactor(by_group=True))], groups=list("aabb"), noise="normal"
    )
    assert_allclose(list(quick(copula).fit(U, factors=Z).params_.values()), [1, -1], atol=0.2)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
def test_a_nearly_normal_series_beside_a_normal_factor_is_reported():
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(1000, 1))
    U = EmpiricalMargins().fit_transform(
        Z + rng.normal(size=(1000, 1)) + rng.normal(size=(1000, 6))
    )
    copula = FactorCopula([("f", LatentFactor("normal")), ("z", ObservedFactor())], noise="normal")
    with pytest.warns(IdentificationWarning, match=r"f\.loading from z\.loading"):
        quick(copula, n_simulations="exact").fit(U, factors=Z)


DATES = pd.date_range("2020-01-01", periods=600)


@pytest.mark.parametrize(
    ("arguments", "spoil", "message"),
    [
        ({}, lambda W: None, "enable_metadata_routing"),
        ({}, lambda W: W[1:], "599 rows"),
        ({}, lambda W: W.shift(), "NaN in column 'gold'"),
        ({}, lambda W: W.shift(freq="D"), "index of factors differs"),
        ({}, lambda W: 0 * W, "'gold' of factors is constant"),
        ({"factor_lag": -1}, None, "factor_lag"),
        ({"factor_lag": 599}, None, "leaves fewer"),
        ({"factor_filter": {"oil": LogAbs()}}, None, "names 'oil'"),
        ({"factor_filter": np.log}, None, "must be a transformer"),
        ({"factor_filter": FunctionTransformer(lambda W: W[1:])}, None, "must keep the 600 rows"),
    ],
)
def test_invalid_factors(arguments, spoil, message):
    U, Z = draw(0)
    W = pd.Series(Z, index=DATES, name="gold")
    with pytest.raises(ValueError, match=message):
        quick(**arguments).fit(pd.DataFrame(U, index=DATES), factors=spoil(W) if spoil else W)


def test_a_lag_needs_dates_in_order():
    U, Z = draw(0)
    with pytest.raises(ValueError, match="sort_index"):
        quick(factor_lag=1).fit(pd.DataFrame(U, index=DATES[::-1]), factors=Z)
