import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcopula import SCAD
from skcopula.iterative._scad import (
    match_names,
    read_penalties,
    scad_curvature,
    scad_slope,
    scad_value,
    solve_scad,
)


def test_slope_and_curvature_are_the_derivatives_of_the_value():
    x = np.linspace(-1.003, 1.1, 50)
    for function, derivative in [(scad_value, scad_slope), (scad_slope, scad_curvature)]:
        difference = (function(x + 1e-6, 0.2) - function(x - 1e-6, 0.2)) / 2e-6
        assert_allclose(derivative(x, 0.2), difference, atol=1e-8)
    assert scad_value(np.array(5.0), 0.2) == pytest.approx(0.2**2 * 4.7 / 2)


def test_an_orthonormal_design_gives_the_thresholding_rule_of_fan_and_li():
    z = np.array([0.5, -1.5, 3.0, -5.0])
    solution, converged = solve_scad(np.eye(4), -z, np.zeros(4), 1.0)
    assert converged
    assert_allclose(solution, [0, -0.5, (2.7 * 3 - 3.7) / 1.7, -5])


@pytest.mark.parametrize("scale", [0.05, 1.0, 20.0])
def test_the_solution_is_a_local_minimum_below_the_start(scale):
    rng = np.random.default_rng(0)
    for _ in range(20):
        root = rng.normal(size=(20, 6))
        curvature, slope = scale * root.T @ root / 20, scale * rng.normal(size=6)
        start, target = rng.uniform(-1, 1, 6), np.array([0, 0, 0, 1, 0.5, 0])
        alpha = np.array([0, 0.1, 0.3, 0.3, 0.5, 1])

        def objective(x):
            step = x - start  # noqa: B023
            return slope @ step + step @ curvature @ step / 2 + scad_value(x - target, alpha).sum()  # noqa: B023

        x, converged = solve_scad(curvature, slope, start, alpha, target=target, lower=-1.0)
        assert converged
        assert x.min() >= -1
        assert objective(x) <= objective(start)
        for move in np.vstack([np.eye(6), -np.eye(6)]) * 1e-4:
            assert objective(np.maximum(x + move, -1)) >= objective(x) - 1e-12


def test_names_match_in_full_by_stem_or_by_pattern():
    names = ["A[a,b]", "A[b,a]", "Ab", "df"]
    assert match_names("A", names, "params").tolist() == [True, True, False, False]
    assert match_names(["A[*,a]", "df"], names, "params").tolist() == [False, True, False, True]
    with pytest.raises(ValueError, match=r"params names 'B'.*A, Ab, df"):
        match_names("B", names, "params")


@pytest.mark.parametrize(
    ("penalty", "message"),
    [(SCAD(-1), "alpha must"), (SCAD("aic"), "alpha must"), (SCAD(a=2), "a must"), ("l1", "SCAD")],
)
def test_bad_penalties_are_refused(penalty, message):
    with pytest.raises(ValueError, match=message):
        read_penalties(penalty)
