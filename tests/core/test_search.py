import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

from skcopula._core.coordinates import Coordinates, Parameter
from skcopula._core.influence import definite_inverse, estimate_covariance
from skcopula._core.search import Evaluation, newton, quasi_newton
from skcopula.exceptions import IdentificationWarning

RNG = np.random.default_rng(0)
Z = RNG.normal(size=(400, 4)) @ (np.eye(4) + 0.5)
Y = RNG.random(400) < special.expit(Z @ [1.0, -1.0, 0.5, 0.0])


def loglik(point):
    """A logistic regression's."""
    return float(np.sum(Y * (Z @ point) - np.logaddexp(0, Z @ point)))


def derivatives(point):
    chance = special.expit(Z @ point)
    return Z.T * (Y - chance), -(Z.T * chance * (1 - chance)) @ Z


def evaluate(point):
    scores = derivatives(point)[0].T
    return Evaluation(loglik(point), scores.sum(axis=0), lambda: scores, len(Z))


def box_of(low, high):
    return Coordinates([Parameter(name, None, 0.0, (low, high), scale="linear") for name in "abcd"])


SEARCHES = {
    "newton": lambda box, most: newton(loglik, derivatives, np.zeros(4), box, most),
    "quasi_newton": lambda box, most: quasi_newton(evaluate, np.zeros(4), box, most, 1e-5),
}


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0.0, np.inf), (-0.3, 0.3)])
def test_a_search_finds_the_maximum_in_its_box(search, bounds):
    found = SEARCHES[search](box_of(*bounds), 100)
    plain = optimize.minimize(
        lambda point: -loglik(point), np.zeros(4), bounds=[bounds] * 4, tol=1e-14
    ).x
    assert found.converged
    assert_allclose(found.point, plain, atol=1e-5)
    assert np.isin(found.point, bounds).tolist() == np.isin(plain, bounds).tolist()


@pytest.mark.parametrize("search", SEARCHES)
def test_a_search_that_is_cut_short_says_so(search):
    found = SEARCHES[search](box_of(-np.inf, np.inf), 1)
    assert not found.converged
    assert found.distance > 0.1


@pytest.mark.parametrize("scale", ["linear", "log", "reciprocal", "asinh", "fisher", "distance"])
def test_coordinates_invert_and_differentiate(scale):
    box = Coordinates([Parameter("a", None, 0.4, (0.1, 0.9), 2.0, scale)])
    point = box.encode(np.array([0.6]))
    assert box.decode(point) == pytest.approx(0.6)
    slope = (box.decode(point + 1e-6) - box.decode(point - 1e-6)) / 2e-6
    assert box.jacobian(point)[0] == pytest.approx(slope, rel=1e-6)
    assert sorted([*box.decode(box.lower), *box.decode(box.upper)]) == [0.1, 0.9]


def test_the_covariances_are_those_of_statsmodels():
    api = pytest.importorskip("statsmodels.api")
    model = api.Logit(Y.astype(float), Z)
    scores, hessian = derivatives(model.fit(disp=0).params)
    for kind, given in (("nonrobust", None), ("HC0", scores.T)):
        ours = estimate_covariance(given, -hessian, np.eye(4), list("abcd"), [])
        assert_allclose(ours, model.fit(disp=0, cov_type=kind).cov_params(), rtol=1e-8)


def test_a_singular_information_names_the_parameters_at_fault():
    information = np.array([[1.0, 0, 0], [0, 1e8, 1e4], [0, 1e4, 1]])
    assert np.isnan(definite_inverse(information)).all()
    with pytest.warns(IdentificationWarning, match="identify b, c at"):
        assert np.isnan(estimate_covariance(None, information, np.eye(3), list("abc"), [])).all()
