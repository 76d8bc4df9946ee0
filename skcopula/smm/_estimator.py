"""The simulated method of moments estimator of Oh and Patton (2013)."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from skcopula._core.influence import covariance_of, influence, invert_information
from skcopula._core.search_space import SearchSpace
from skcopula._core.tables import Table
from skcopula._utils.arguments import (
    check_cells,
    check_choice,
    check_count,
    check_number,
    check_repeats,
)
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic, warn
from skcopula._utils.parallel import run_tasks
from skcopula._utils.seeds import Seed, seed_sequence
from skcopula.copulas import FactorCopula, require
from skcopula.dependence import (
    PAIRINGS,
    Blocks,
    RankMoments,
    bootstrap,
    pseudo_observations,
    rank_rows,
    read_measures,
)
from skcopula.exceptions import AccuracyWarning, ConvergenceWarning, DataWarning
from skcopula.inference import TestResult
from skcopula.joint import CopulaEstimator, copula_search_space
from skcopula.smm._engines import ExactMoments, SimulatedMoments, check_uniforms, draw_uniforms
from skcopula.smm._identification import check_identified, warn_if_confounded
from skcopula.smm._j_test import j_test
from skcopula.smm._search import Problem, Solution, gauss_newton, polish, wide_jacobian
from skcopula.smm._weights import Weights, efficient_weights, given_weights

Engine = SimulatedMoments | ExactMoments

# Steps in the search's coordinates: over the noise of simulated moments, and for exact ones.
_WIDE_STEP = 0.1
_FINE_STEP = 1e-4
# Below this, intervals cover far too rarely (Oh and Patton 2013, table 3).
_NARROW_STEP = 0.005
# With fewer rows than this expected in a tail, its quantile dependence is far from normal.
_FEWEST_TAIL_ROWS = 2


class SMM(CopulaEstimator):
    """Estimate a copula by matching rank dependence measures, g'Wg -> min.

    g is the data's measures less the copula's, which come from draws of fixed uniforms or are
    computed exactly. The rows of `X` must be independent, such as a filter's residuals; the error
    of estimating that filter does not affect the standard errors (Oh and Patton 2013).

    Parameters
    ----------
    copula : object, default=FactorCopula()
        Any copula, or an object with `free_parameters`, `with_parameters`, `n_uniforms` and
        `from_uniforms`.
    moments : sequence, default=("spearman", 0.05, 0.10, 0.90, 0.95)
        Any of "spearman", "kendall", "blomqvist", "gini", levels of quantile dependence, and
        functions `f(u, v)` of two columns' ranks divided by n + 1.
    pairs : {"auto", "all", "within", "between", "within_between", "each"}, default="auto"
        Average each measure over all pairs of columns, within each of the copula's groups, between
        every two groups, both, or not at all. "auto" is the coarsest that identifies the copula.
    weighting : {"identity", "efficient"} or ndarray, default="identity"
        W. A matrix follows the order of `moment_names_`.
    n_simulations : int or "exact", default=25
        The number of draws per row of `X`. "exact" is the limit of infinitely many.
    n_bootstrap : int, default=1000
        Resamples of the rows, for the covariance of the moments.
    step : "auto" or float, default="auto"
        How far to each side the moments are differenced for the standard errors, in each
        parameter's own units. Simulated moments need a wide step; "auto" scales one of about 0.1
        to the parameter.
    init : dict, optional
        Starting values by parameter name.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        The number of joblib workers for the draws and the bootstrap. It never changes the result.
    verbose : int, default=0
        Whether to show the bootstrap's progress.

    Attributes
    ----------
    copula_ : object
        The copula at the estimates.
    params_, std_errors_ : dict
    covariance_ : ndarray
        In the order of `params_`.
    objective_ : float
        g'Wg at the estimates. Efficient weights invert the covariance of sqrt(n_samples) g.
    sample_moments_, model_moments_ : ndarray
    moment_names_ : list of str
    pairs_ : str
        The averaging that was used.
    j_test_ : TestResult or None
        The specification test; None with no more moments than parameters.
    n_evaluations_ : int
        How often the copula's moments were computed for the search and the derivatives.
    converged_ : bool
    warnings_ : list of str

    Examples
    --------
    >>> from skcopula.copulas import ClaytonCopula
    >>> U = ClaytonCopula(2.0, dim=3).sample(1000, random_state=0)
    >>> smm = SMM(ClaytonCopula(), n_simulations="exact", random_state=0).fit(U)
    >>> round(smm.params_["theta"]), smm.j_test_.df
    (2, 4)
    """

    def __init__(
        self,
        copula: Any = None,
        *,
        moments: Sequence[Any] = ("spearman", 0.05, 0.10, 0.90, 0.95),
        pairs: str = "auto",
        weighting: str | Array = "identity",
        n_simulations: int | str = 25,
        n_bootstrap: int = 1000,
        step: float | str = "auto",
        init: Mapping[str, float] | None = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.copula = copula
        self.moments = moments
        self.pairs = pairs
        self.weighting = weighting
        self.n_simulations = n_simulations
        self.n_bootstrap = n_bootstrap
        self.step = step
        self.init = init
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @atomic
    def fit(self, X: Data, y: None = None) -> Self:
        """Fit the copula to `X`, of shape (n_samples, n_columns), with values in [0, 1]."""
        notes: list[str] = []
        data = self._read_training(X, notes)
        return self._fit(FactorCopula() if self.copula is None else self.copula, data, notes)

    def _fit_beside(self, influence: Array, X: Data, **metadata: Data) -> Array:
        """Fit, and return the covariance with earlier estimates, given the rows' `influence`."""
        # The request travels on the estimator, so that no resample has to outlive the fit.
        self._earlier = {"influence": influence}
        try:
            return self.fit(X, **metadata)._earlier["covariance"]
        finally:
            del self._earlier

    def _fit(self, copula: Any, data: Table, notes: list[str]) -> Self:
        require(copula, [] if self._is_exact else ["n_uniforms", "from_uniforms"], "SMM")
        sample = rank_rows(data.values.T)
        data = dataclasses.replace(data, values=pseudo_observations(sample.ranks).T)
        space = copula_search_space(copula, data, self.init)
        moments = self._choose_moments(space.model, data, notes)
        self._check_resamples(len(moments))
        weights = given_weights(self.weighting, len(moments))
        check_identified(space, moments, self._is_exact, notes)
        draw_seed, bootstrap_seed = seed_sequence(self.random_state).spawn(2)
        engine = self._engine(space.model, moments, draw_seed)

        self.sample_moments_, self.n_evaluations_ = moments.of(sample.ranks), 0
        resampled = self._bootstrap(partial(moments.of_resamples, sample), bootstrap_seed)
        point, spread = space.start, resampled - self.sample_moments_
        efficient = isinstance(self.weighting, str) and self.weighting == "efficient"

        def deviations_at(point: Array) -> Array:
            """Return D, whose D'D is the covariance of sqrt(T) g, up to `_inflation`."""
            shifts = spread
            if self._draws_depend_on_data:
                fitted = space.model_at(point)
                shifts = spread - self._model_shifts(engine, moments, fitted, bootstrap_seed)
            return shifts * np.sqrt(self.n_samples_ / len(shifts))

        if efficient:
            if self._draws_depend_on_data:
                point = self._search(engine, space, weights, point, spread).point
            deviations = deviations_at(point)
            weights = efficient_weights(deviations, moments.names)
        solution = self._search(engine, space, weights, point, spread)
        if not efficient:
            deviations = deviations_at(solution.point)

        self.copula_ = space.model_at(solution.point)
        self.model_moments_, self.moment_names_ = engine(self.copula_), moments.names
        self.objective_ = float(solution.residual @ solution.residual)
        problem = self._problem(engine, space, weights)
        moves = self._infer(problem, space, solution, weights(deviations.T), efficient, notes)
        if hasattr(self, "_earlier"):
            rows = self._earlier["influence"][-self.n_samples_ :]
            earlier = self._bootstrap(lambda counts: (counts - 1.0) @ rows, bootstrap_seed)
            self._earlier["covariance"] = moves @ earlier / np.sqrt(self.n_bootstrap)
        return self

    def _check_size(self, n_rows: int, n_columns: int) -> None:
        self._check_arguments()
        super()._check_size(n_rows, n_columns)
        if not self._is_exact:
            check_uniforms(int(self.n_simulations) * n_rows, n_columns)
        if self.pairs == "each":
            n_measures = len(read_measures(self.moments, "moments"))
            self._check_resamples(n_measures * n_columns * (n_columns - 1) // 2)

    def _check_resamples(self, n_moments: int) -> None:
        remedy = "Lower n_bootstrap, or choose pairs that give fewer moments."
        check_cells("Resampled moments", (self.n_bootstrap, n_moments), remedy)

    def _check_arguments(self) -> None:
        check_choice("pairs", self.pairs, ["auto", *PAIRINGS])
        check_repeats("n_bootstrap", self.n_bootstrap, 2)
        if not self._is_exact:
            check_count("n_simulations, unless 'exact',", self.n_simulations)
        if not (isinstance(self.step, str) and self.step == "auto"):
            check_number("step, unless 'auto',", self.step, 0)

    @property
    def _is_exact(self) -> bool:
        return isinstance(self.n_simulations, str) and self.n_simulations == "exact"

    def _choose_moments(self, copula: Any, data: Table, notes: list[str]) -> RankMoments:
        measures = read_measures(self.moments, "moments")
        rarest = min((min(m, 1 - m) for m in measures if isinstance(m, float)), default=1.0)
        if rarest * self.n_samples_ < _FEWEST_TAIL_ROWS:
            message = (
                f"A tail of {rarest:g} holds fewer than {_FEWEST_TAIL_ROWS} of the "
                f"{self.n_samples_} rows. Choose less extreme quantile levels in moments."
            )
            warn(message, DataWarning, notes)
        groups, identifying = copula._group_labels(), copula._identifying_pairs()
        self.pairs_ = identifying if self.pairs == "auto" else self.pairs
        return RankMoments(measures, Blocks.of(self.pairs_, data.columns, groups))

    def _engine(self, copula: Any, moments: RankMoments, seed: np.random.SeedSequence) -> Engine:
        if self._is_exact:
            return ExactMoments(copula, moments)
        return SimulatedMoments(copula, moments, self._uniforms(copula, seed))

    def _uniforms(self, copula: Any, seed: np.random.SeedSequence) -> Array:
        n_draws = int(self.n_simulations) * self.n_samples_
        return draw_uniforms(n_draws, copula.n_uniforms, seed, self.n_jobs)

    def _bootstrap(self, statistic: Any, seed: np.random.SeedSequence) -> Array:
        return bootstrap(
            statistic, self.n_samples_, self.n_bootstrap, seed, self.n_jobs, self.verbose
        )

    @property
    def _draws_depend_on_data(self) -> bool:
        """Whether the bootstrap must move the copula's moments too, through `_model_shifts`."""
        return False

    def _model_shifts(
        self, engine: Engine, moments: RankMoments, copula: Any, seed: np.random.SeedSequence
    ) -> Array:
        """Return how the copula's moments move in each resample of the data."""
        raise NotImplementedError

    def _inflation(self) -> float:
        """Return what independent draws, which the bootstrap does not see, add to a variance."""
        return (
            1.0 if self._is_exact or self._draws_depend_on_data else 1 + 1 / int(self.n_simulations)
        )

    def _problem(self, engine: Engine, space: SearchSpace, weights: Weights) -> Problem:
        n_jobs = self.n_jobs if engine.is_large else 1

        def residuals(points: Sequence[Array]) -> Array:
            self.n_evaluations_ += len(points)
            implied = run_tasks(engine, [space.model_at(point) for point in points], n_jobs)
            return weights((self.sample_moments_ - np.array(implied)).T).T

        return Problem(residuals, space.box.lower, space.box.upper)

    def _search(
        self, engine: Engine, space: SearchSpace, weights: Weights, start: Array, spread: Array
    ) -> Solution:
        """Minimise, to a precision that is small beside the `spread` of the resampled moments."""
        problem = self._problem(engine, space, weights)
        if not space.names:
            residual = problem.residuals([start])[0]
            return Solution(start, residual, np.empty((len(residual), 0)), True)
        noise = float(np.mean(weights(spread.T) ** 2))
        point = gauss_newton(problem, start, _wide_steps(space), noise).point
        if self._is_exact:
            return gauss_newton(problem, point, np.full(len(point), _FINE_STEP), 1e-5 * noise)
        solution = gauss_newton(problem, point, _wide_steps(space), noise / 20, central=True)
        # In a large simulation the objective's steps are too small to be worth a search.
        return solution if engine.is_large else polish(problem, solution, noise, _WIDE_STEP)

    def _infer(
        self,
        problem: Problem,
        space: SearchSpace,
        solution: Solution,
        deviations: Array,
        efficient: bool,
        notes: list[str],
    ) -> Array:
        """Store the sandwich covariance and the J-test, from the weighted `deviations`.

        Return how each resample (columns) moves the estimates, over the root of their number.
        """
        point, slopes, moves = solution.point, solution.jacobian, np.empty((0, self.n_bootstrap))
        if not solution.converged:
            message = "The search did not converge. Try other starting values with init."
            warn(message, ConvergenceWarning, notes)
        if space.names:
            space.warn_of_bounds(point, notes)
            to_values = space.box.jacobian(point)
            slopes = wide_jacobian(problem, point, self._derivative_steps(space, to_values))
            if not (self._is_exact or isinstance(self.step, str)) and self.step < _NARROW_STEP:
                message = f"step={self.step:g} is too narrow for simulated moments. Use 'auto'."
                warn(message, AccuracyWarning, notes)
            scores = -deviations.T @ slopes / np.sqrt(self.n_samples_)
            invert = partial(invert_information, names=space.names, notes=notes)
            moves = influence(scores, slopes.T @ slopes, to_values, invert=invert).T
        covariance = covariance_of(moves.T) * self._inflation()
        warn_if_confounded(covariance, space.names, notes)
        self.j_test_: TestResult | None = None
        if len(slopes) > len(point):
            statistic = self.n_samples_ * self.objective_
            self.j_test_ = j_test(
                statistic, slopes, deviations, self._inflation(), efficient, self.pairs_
            )
        self._store_estimates(
            space.names, space.box.decode(point), covariance, solution.converged, notes
        )
        return moves

    def _derivative_steps(self, space: SearchSpace, to_values: Array) -> Array:
        if not isinstance(self.step, str):
            return self.step / np.abs(np.diag(to_values))
        if self._is_exact:
            return _wide_steps(space) / 10
        # Consistency needs a step that vanishes, but more slowly than the estimate's error.
        return _wide_steps(space) * min(1.0, (1000 / self.n_samples_) ** 0.25)

    def _summary_facts(self) -> dict[str, Any]:
        weighting = self.weighting if isinstance(self.weighting, str) else "given"
        rejected = self.j_test_ is not None and self.j_test_.pvalue < 0.05
        caution = {"Caution": "the J-test rejects at 5%; the errors assume a true model"}
        return {
            **super()._summary_facts(),
            "Moments": f"{len(self.moment_names_)} (pairs: {self.pairs_}), {weighting} weights",
            "Simulations": "exact" if self._is_exact else f"{self.n_simulations} per row",
            "Bootstrap": f"{self.n_bootstrap} resamples",
            "Objective": self.objective_,
            **(caution if rejected and self.params_ else {}),
        }

    def _summary_tests(self) -> list[TestResult]:
        return [] if self.j_test_ is None else [self.j_test_]


def _wide_steps(space: SearchSpace) -> Array:
    return np.minimum(_WIDE_STEP, (space.box.upper - space.box.lower) / 8)
