import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skcopula.copulas import BernsteinCopula, ClaytonCopula, GaussianCopula, StudentCopula
from skcopula.sieve._weights import WeightProblem, refine


def plain_problem(U, order):
    """Return each row's density under each cell, and the margins' constraints with their sums."""
    cells = np.indices(order).reshape(len(order), -1).T
    G = stats.beta.pdf(U[:, None], cells + 1, order - cells).prod(axis=2)
    A = np.vstack([cells[:, k] == np.arange(size)[:, None] for k, size in enumerate(order)])
    return G, A.astype(float), np.repeat(1 / np.array(order), order)


def duality_gap(U, order, weights, costs=0.0):
    """Bound the distance from the optimum: by concavity, no feasible point gains more than this."""
    G, A, sums = plain_problem(U, order)
    assert weights.min() >= 0
    assert_allclose(A @ weights, sums, atol=1e-8)
    gradient = (G.T @ (1 / (G @ weights))) / len(U) - costs
    allowed = np.isfinite(gradient)
    best = optimize.linprog(-gradient[allowed], A_eq=A[:, allowed], b_eq=sums)
    return -best.fun - gradient[allowed] @ weights[allowed]


@pytest.mark.parametrize(
    ("copula", "n", "order"),
    [
        (GaussianCopula(-0.95), 500, (16, 16)),  # The support is a permutation: all degenerate.
        (GaussianCopula(0.0), 300, (24, 24)),
        (StudentCopula(0.95, 1), 8, (20, 20)),
        (ClaytonCopula(2), 300, (1, 7)),
        (ClaytonCopula(2), 300, (3, 40)),
        (ClaytonCopula(2, dim=3), 300, (4, 5, 6)),
        (ClaytonCopula(1, dim=7), 300, (2,) * 7),
    ],
)
def test_solution_is_optimal_from_any_start(copula, n, order):
    U = copula.sample(n, random_state=0)
    U[0, :2] = 1e-10, 1 - 1e-10
    coarse, problem = (2,) * len(order), WeightProblem(U, order)
    elsewhere = WeightProblem(U[::-1] ** 1.5, order).solve()
    for warm in (None, elsewhere, refine(WeightProblem(U, coarse).solve(), coarse, order)):
        solution = problem.solve(warm=warm)
        assert solution.converged
        assert duality_gap(U, order, solution.values) < 1e-6


def test_agrees_with_a_general_solver():
    U, order = ClaytonCopula(1).sample(200, random_state=0), (4, 5)
    G, A, sums = plain_problem(U, order)
    general = optimize.minimize(
        lambda w: (-np.log(G @ w).mean(), -G.T @ (1 / (G @ w)) / len(U)),
        np.full(20, 0.05),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * 20,
        constraints=optimize.LinearConstraint(A[1:], sums[1:], sums[1:]),
        tol=1e-14,
    )
    assert_allclose(WeightProblem(U, order).solve().values, general.x, atol=1e-5)


def test_costs_thin_the_support_and_stay_optimal():
    U, order = GaussianCopula(0.7).sample(500, random_state=0), (8, 8)
    problem = WeightProblem(U, order)
    pilot = problem.solve()
    sizes = [np.count_nonzero(pilot.values)]
    for tolerance in (1e-3, 1e-2, 1):
        costs = np.divide(tolerance, pilot.values, out=np.full(64, np.inf), where=pilot.values > 0)
        weights = problem.solve(costs, pilot).values
        assert duality_gap(U, order, weights, costs) < 1e-6
        assert not weights[pilot.values == 0].any()
        sizes.append(np.count_nonzero(weights))
    assert sizes[0] > sizes[1] > sizes[2] >= sizes[3] >= 8


def test_refining_keeps_the_margins_uniform():
    solution = WeightProblem(ClaytonCopula(2).sample(200, random_state=0), (4, 6)).solve()
    finer = BernsteinCopula(refine(solution, (4, 6), (11, 9)).values.reshape(11, 9))
    assert finer.spearman_rho() > 0.4
