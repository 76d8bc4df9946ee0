"""The vector filters as transformers, and as parts of joint models."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import CopulaModel, PseudoMLE
from skcopula._core.sample import Sample
from skcopula._core.tables import read_table
from skcopula.copulas import GaussianCopula
from skcopula.datasets import make_varma_series, make_vmem_series
from skcopula.distributions import Gamma, StudentT, Weibull
from skcopula.exceptions import ConvergenceWarning, DataWarning
from skcopula.joint import MarginChain, fit_steps
from skcopula.margins import EmpiricalMargins, Margin, ParametricMargins, VARMAFilter, VMEMFilter
from tests.checks import in_every_container

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")

X = pd.DataFrame(
    make_vmem_series(400, 3, random_state=0).data,
    index=pd.date_range("2001-01-01", periods=400),
    columns=["a", "b", "c"],
)


@pytest.fixture(
    params=[VARMAFilter(2), VARMAFilter(1, 1, ma_mask=np.eye(3, k=1)), VMEMFilter()],
    ids=["var", "varma", "vmem"],
)
def margin(request):
    return clone(request.param)


class AnySignVMEM(VMEMFilter):
    """Maps the checks' data to positive values."""

    def fit(self, X, y=None):
        return super().fit(self._positive(X))

    def transform(self, X):
        return super().transform(self._positive(X))

    def _positive(self, X):
        read_table(X, estimator=VMEMFilter(), reset=True)
        return np.hypot(1.0, X if hasattr(X, "iloc") else np.asarray(X, dtype=float))

    def __sklearn_tags__(self):
        return Margin.__sklearn_tags__(self)


def order_dependent_checks(estimator):
    checks = ["check_methods_sample_order_invariance", "check_methods_subset_invariance"]
    return dict.fromkeys(checks, "a row depends on those before it")


# The checks' samples are tiny, tied and without dynamics.
@pytest.mark.filterwarnings(
    "ignore::skcopula.exceptions.DataWarning",
    "ignore::skcopula.exceptions.IdentificationWarning",
    "ignore::skcopula.exceptions.ConvergenceWarning",
)
@parametrize_with_checks(
    [VARMAFilter(), AnySignVMEM()], expected_failed_checks=order_dependent_checks
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_inverse_and_jacobian(margin):
    residuals = margin.set_output(transform="pandas").fit_transform(X)
    pd.testing.assert_frame_equal(margin.inverse_transform(residuals), X)
    assert_allclose(margin._inverse_given(residuals.to_numpy(), X), X)
    paths = residuals.to_numpy().reshape(4, -1, 3)
    assert_allclose(margin._inverse_paths(paths), Margin._inverse_paths(margin, paths))
    moved = X.copy()
    moved.iloc[200] += 1
    change = (margin.transform(moved) - residuals).to_numpy()
    assert not change[:200].any()
    assert_allclose(np.log(change[200]), margin.log_jacobian(X)[200])


def test_continuing_is_filtering_the_whole_history(margin):
    whole = margin.fit(X[:300]).transform(X)
    later = margin.advance(X[:300]).advance(X[300:301]).advance(X[301:350])
    assert_allclose(later.transform(X[350:]), whole[350:])
    assert_allclose(later.inverse_transform(whole[350:]), X[350:])
    margin.set_params(start="continue")
    assert_allclose(margin.fit_transform(X[:300]), whole[:300])
    assert_allclose(margin.transform(X[300:]), whole[300:])
    with pytest.warns(DataWarning, match="before they end"):
        margin.transform(X)


def test_containers_and_types_give_the_same_result(margin):
    whole = np.ceil(1e4 * X.to_numpy())
    expected = margin.fit_transform(whole)
    for data in in_every_container(whole):
        assert_array_equal(margin.fit_transform(data), expected)


def test_pickles_are_small_and_public(margin):
    stored = pickle.dumps(margin.fit(X))
    assert b"skcopula.margins._" not in stored
    assert len(stored) < 4000
    assert_array_equal(pickle.loads(stored).transform(X), margin.transform(X))


def test_other_parameters(margin):
    before = margin.fit(X).A_
    changed = margin.with_parameters({"A[b,c]": 0.123})
    assert changed.A_.reshape(-1, 3, 3)[0, 1, 2] == 0.123
    assert not hasattr(changed, "std_errors_")
    assert_array_equal(margin.A_, before)
    with pytest.raises(ValueError, match=r"A\[b,c\] must be a number"):
        margin.with_parameters({"A[b,c]": np.nan})
    with pytest.raises(ValueError, match="Unknown parameter"):
        margin.with_parameters({"A[b,d]": 0.1})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (X.assign(b=1.0), "'b' of X is constant"),
        (X.assign(b=X.a), "'a' and 'b' of X are identical"),
        (X.shift(), "NaN in column 'a', row 2001-01-01"),
        (X.replace(X.iloc[2, 1], np.inf), "infinity in column 'b', row 2001-01-03"),
        (X.reset_index(names="day"), "'day' of X is not numeric"),
        (X.assign(b="1,5"), "'b' of X is not numeric"),
        (X[::-1], "oldest to newest"),
        (X[:5], "5 rows, but an equation"),
    ],
)
def test_bad_data_leave_the_fit_as_it_was(margin, data, message):
    expected, original = margin.fit_transform(X), data.copy()
    with pytest.raises(ValueError, match=message):
        margin.fit(data)
    assert_array_equal(margin.transform(X), expected)
    pd.testing.assert_frame_equal(data, original)


@pytest.mark.parametrize("kind", [VARMAFilter, VMEMFilter])
def test_a_nearly_repeated_column_warns(kind):
    noise = 1e-6 * np.random.default_rng(0).normal(size=len(X))
    with pytest.warns(Warning) as caught:  # noqa: PT030
        residuals = kind().fit_transform(X.assign(b=X.a + noise))
    assert "almost perfectly dependent" in str(caught[0].message)
    assert np.abs(residuals).max() < 20


@pytest.mark.parametrize("value", [0.0, -1.0])
def test_a_vmem_needs_positive_values(value):
    wrong = X.replace(X.iloc[2, 1], value)
    for method in (VMEMFilter().fit, VMEMFilter().fit(X).transform):
        with pytest.raises(ValueError, match=r"column 'b', row 2001-01-03.* Drop"):
            method(wrong)


@pytest.mark.filterwarnings("ignore:The scale of X differs")
def test_negative_links_cannot_give_a_negative_mean_unnoticed():
    with pytest.raises(ValueError, match=r"must be a number in \[0"):
        VMEMFilter().fit(X).with_parameters({"A[a,b]": -0.1})
    signed = VMEMFilter(allow_negative=True).fit(X).with_parameters({"A[a,b]": -0.1})
    with pytest.raises(ValueError, match=r"mean of column 'a'.* allow_negative=False"):
        signed.transform(X * [1, 100, 1])
    with pytest.raises(ValueError, match="allow_negative=False"):
        signed.inverse_transform(np.full((5, 3), [1.0, 100.0, 1.0]))


def test_a_vmem_generates_positive_series_from_any_errors():
    with pytest.warns(DataWarning, match="33% of the errors are not positive"):
        series = VMEMFilter().fit(X).inverse_transform(np.full((5, 3), [1.0, -1.0, 1.0]))
    assert series.min() > 0


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (VARMAFilter(-1), "ar must be"),
        (VARMAFilter(ma=1.5), "ma must be"),
        (VARMAFilter(standardize="yes"), "standardize must be"),
        (VARMAFilter(ma_mask=np.eye(3)), "ma_mask was given, but its order is 0"),
        (VARMAFilter(ar_mask=np.eye(2)), r"ar_mask must have the shape \(3, 3\)"),
        (VARMAFilter(ar_mask=0.5 * np.eye(3)), "ar_mask must hold True"),
        (VMEMFilter(mask=X.corr().iloc[::-1] > 0), "mask has the labels"),
        (VMEMFilter(start="end"), "start must be"),
        (VMEMFilter(max_iter=0), "max_iter must be"),
    ],
)
def test_bad_arguments(wrong, message):
    with pytest.raises(ValueError, match=message):
        wrong.fit(X)


def test_other_refusals_and_warnings():
    with pytest.raises(ValueError, match="'c' of X is an exact function"):
        VARMAFilter().fit(X.assign(c=X.a.shift())[1:])
    with pytest.raises(ValueError, match="GB per array"):
        VARMAFilter(1, 1).fit(np.random.default_rng(0).normal(size=(1000, 50)))
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert not VMEMFilter(max_iter=1).fit(X).converged_
    with pytest.warns(DataWarning, match="too few"):
        VARMAFilter().fit(make_varma_series(30, random_state=0).data)


def test_a_filter_without_parameters_changes_nothing():
    assert_array_equal(VARMAFilter(0, fit_intercept=False, standardize=False).fit_transform(X), X)


@pytest.mark.parametrize("law", [Weibull(), Gamma()])
def test_the_law_after_a_vmem_has_mean_one(law):
    last = fit_steps(
        make_pipeline(VMEMFilter(), ParametricMargins(law)), Sample.of(read_table(X))
    ).margins[-1]
    assert list(last.params_) == ["shape[a]", "shape[b]", "shape[c]"]
    assert_allclose([fitted.mean() for fitted in last.distributions_], 1)


@pytest.mark.parametrize(("standardize", "free"), [(True, ["df"]), (False, ["df", "scale"])])
def test_the_law_after_a_varma_keeps_what_the_filter_lacks(standardize, free):
    margins = make_pipeline(VARMAFilter(standardize=standardize), ParametricMargins(StudentT()))
    last = fit_steps(margins, Sample.of(read_table(X))).margins[-1]
    assert [name for name in last.params_ if "[a]" in name] == [f"{name}[a]" for name in free]


def test_joint_estimates_move_the_end_state_and_the_covariance(margin):
    margins = make_pipeline(margin, EmpiricalMargins()).fit(X)
    steps = [margin.with_parameters({"A[a,a]": 0.01}), margins[1]]
    moved = MarginChain(steps).remembering(Sample.of(read_table(X))).steps[0]
    twice = np.vstack([X, X])
    expected = moved.transform(pd.DataFrame(twice, columns=X.columns))[400:]
    assert_allclose(moved._starting("continue").transform(X.reset_index(drop=True)), expected)
    assert moved.error_covariance_[0, 0] > margin.error_covariance_[0, 0]


@pytest.mark.parametrize("last", [EmpiricalMargins(), ParametricMargins(Gamma())])
def test_a_vmem_model_forecasts_its_recursion(last):
    model = CopulaModel(make_pipeline(VMEMFilter(), last), PseudoMLE(GaussianCopula())).fit(X)
    fit = model.margins_[0]
    first = fit.omega_ + fit.A_ @ X.iloc[-1] + fit.B_ @ fit.conditional_mean(X).iloc[-1]
    second = fit.omega_ + (fit.A_ + fit.B_) @ first
    assert_allclose(model.forecast(2), [first, second], rtol=0.01)
    assert model.simulate(20, 500, random_state=0).min() > 0
    assert np.isfinite([model.score(X), model.std_errors_["corr[a,b]"]]).all()


def test_a_varma_model_forecasts_and_has_standard_errors():
    margins = make_pipeline(VARMAFilter(1, 1, ma_mask=np.eye(3)), ParametricMargins())
    model = CopulaModel(margins, PseudoMLE(GaussianCopula())).fit(X)
    fit = model.margins_[0]
    shock = (X - fit.conditional_mean(X)).iloc[-1]
    expected = fit.intercept_ + fit.A_[0] @ X.iloc[-1] + fit.B_[0] @ shock
    assert_allclose(model.forecast(1)[0], expected, rtol=0.01)
    assert model.std_errors_["A[a,b]"] == pytest.approx(fit.std_errors_["A[a,b]"], rel=0.01)
