"""The derivatives of the vector filters, against differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcopula._core.tables import read_table
from skcopula._utils.differences import bounded_jacobian
from skcopula.datasets import make_varma_series, make_vmem_series
from skcopula.margins import VARMAFilter, VMEMFilter

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")

VARMA = make_varma_series(300, random_state=0)
POSITIVE = make_vmem_series(300, 3, random_state=0).data * [1e-5, 1.0, 100.0]
SIGNED = (VARMA.data + 1) * [1e-4, 1.0, 100.0, 1.0, 3.0]
MASKS = {"ar_mask": VARMA.ar_mask, "ma_mask": VARMA.ma_mask}
CASES = {
    "var": (VARMAFilter(2), SIGNED),
    "varma": (VARMAFilter(1, 2, **MASKS), SIGNED),
    "bare": (VARMAFilter(1, 1, fit_intercept=False, standardize=False, **MASKS), VARMA.data),
    "own shocks": (VARMAFilter(0, 2, ma_mask=np.eye(5)), SIGNED),
    "vmem": (VMEMFilter(), POSITIVE),
    "masked vmem": (VMEMFilter(mask=np.tri(3), allow_negative=True), POSITIVE),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    margin, X = CASES[request.param]
    return margin.fit(X), X, np.array(margin.free_parameters().starts)


def whole_pass(margin, X, values):
    with np.errstate(all="ignore"):
        return margin._pass(X, values, slice(None))


def differences(function, point):
    return bounded_jacobian(function, point, point - 1, point + 1, 1e-6)


def test_the_pass_is_the_transform(case):
    margin, X, values = case
    run = whole_pass(margin, X, values)
    assert_allclose(run.output, margin.transform(X), atol=1e-12)
    assert_allclose(run.log_jacobian, margin.log_jacobian(X))


def test_gradient_and_scores(case):
    margin, X, values = case
    unit = margin._parameter_layout().unit
    cotangent = np.random.default_rng(0).normal(size=X.shape)

    def by_row(move):
        run = whole_pass(margin, X, values + move * unit)
        return (run.log_jacobian + cotangent * run.output).sum(axis=1)

    expected, run = differences(by_row, np.zeros(len(unit))), whole_pass(margin, X, values)
    assert_allclose(run.scores(cotangent) * unit, expected, rtol=1e-5, atol=1e-6)
    assert_allclose(run.gradient(cotangent) * unit, expected.sum(axis=0), rtol=1e-5, atol=1e-5)


def test_one_equation_is_a_slice_of_the_whole(case):
    margin, X, values = case
    layout, whole = margin._parameter_layout(), whole_pass(margin, X, values)
    own, cotangent = layout.equation == 1, np.random.default_rng(0).normal(size=X.shape)
    others_moved = whole_pass(margin, X, values + 1e-3 * layout.unit * ~own)
    assert margin._is_separable == np.array_equal(others_moved.output[:, 1], whole.output[:, 1])
    if margin._is_separable:
        part = margin._analytic_pieces(X)[1].run(values[own], X[:, 1])
        assert_allclose(part.output, whole.output[:, 1], atol=1e-12)
        assert_allclose(part.log_jacobian, whole.log_jacobian[:, 1])
        assert_allclose(part.gradient(cotangent[:, 1]), whole.gradient(cotangent)[own])
        assert_allclose(part.scores(cotangent[:, 1]), whole.scores(cotangent)[:, own], atol=1e-9)


def test_the_quasi_likelihood_has_exact_derivatives(case):
    margin, X, _ = case
    block = list(margin._likelihoods(read_table(X)))[-1]
    point = block.starts()[0] + 0.01
    scores, hessian = block.derivatives(point)
    slope = differences(lambda x: np.array(block.value(x)), point)
    assert_allclose(scores.sum(axis=1), slope, rtol=1e-5, atol=1e-5)
    curve = differences(lambda x: block.derivatives(x)[0].sum(axis=1), point)
    assert_allclose(hessian, curve, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("wrong", [np.nan, np.inf, -np.inf, -1e300])
def test_wild_values_give_none(case, wrong):
    margin, X, values = case
    assert whole_pass(margin, X, np.full(len(values), wrong)) is None


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("vmem", "omega[x1]", -5.0),
        ("vmem", "B[x1,x1]", 1.001),
        ("varma", "B[x4,x4]", 1.5),
        ("var", "scale[x0]", 0.0),
        ("var", "scale[x0]", -1.0),
    ],
)
def test_invalid_values_give_none(name, parameter, value):
    margin, X = CASES[name]
    values = margin.fit(X).params_ | {parameter: value}
    assert whole_pass(margin, X, np.array(list(values.values()))) is None


def test_layout():
    margin = VMEMFilter().fit(POSITIVE[:, :2])
    layout, (first, second) = margin._parameter_layout(), POSITIVE[:, :2].mean(axis=0)
    assert list(margin.params_)[4:] == ["omega[x1]", "A[x1,x0]", "A[x1,x1]", "B[x1,x1]"]
    assert layout.equation.tolist() == [0] * 4 + [1] * 4
    assert layout.kind.tolist() == ["intercept", "A", "A", "B"] * 2
    assert np.flatnonzero(layout.cross).tolist() == [2, 5]
    assert_allclose(layout.unit[4:], [second, second / first, 1, 1])
