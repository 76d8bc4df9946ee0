"""What a fitted panel test offers: predictions, scores, copulas and a summary."""

import dataclasses
from typing import Any

import numpy as np
from scipy import special
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skcopula._core.hypotheses import Hypothesis
from skcopula._core.parameters import free_parameters_of
from skcopula._core.tables import read_aligned
from skcopula._utils.arguments import check_count
from skcopula._utils.arrays import Array, Data, IntArray
from skcopula._utils.fitting import warn
from skcopula._utils.seeds import Seed
from skcopula.copulas import as_copula, draw
from skcopula.exceptions import DataWarning
from skcopula.inference import EstimatesMixin, Summary, TestResult, normal_reach
from skcopula.joint import weighted_mean
from skcopula.panel._effects import WITH_PERIODS, less_period_means
from skcopula.panel._panel import Panel, read_long, read_wide
from skcopula.panel._periods import Labels, positions


def _is_joint(test: Any) -> bool:
    return bool(getattr(test, "model_", vars(test))["structure"] == "joint")


class FittedPanelMixin(EstimatesMixin):
    """The methods of `WaldIndependenceTest` that read its fitted attributes."""

    model_: dict[str, Any]
    entities_: Labels
    periods_: Labels
    outcomes_: Array
    coef_: Array
    intercept_: float
    entity_effects_: Array
    time_effects_: Array
    entity_weights_: Array
    residuals_: Array
    tested_residuals_: Array
    correlations_: Array
    autocorrelation_: float
    family_: Any
    copula_: Any
    independence_: dict[str, float]
    param_pvalues_: dict[str, float]
    pair_params_: dict[str, Array]
    pair_std_errors_: dict[str, Array]
    pair_statistics_: Array
    pair_pvalues_: Array
    wald_test_: TestResult
    cd_test_: TestResult
    lm_test_: TestResult

    def predict(self, X: Data, y: Data = None) -> Array:
        """Return the fitted outcome of each row of a long `X`, or of each cell of a wide one.

        A unit or period that the fit did not see gets the average effect. A wide `X` gives its own
        period effects and lags. For a long one, lags come from `y` if it is given, and otherwise
        from the training data. The prediction is NaN where a lag is unknown.
        """
        panel, units = self._read_new(X, y, needs_y=False)
        effects, fitted = self.model_["effects"], self._explained(panel, units)
        seen = ~np.isnan(self.residuals_)
        if effects in ("entity", "two-way"):
            _warn_of_unseen("Unit", panel.units, ~np.append(seen.any(axis=0), False)[units])
        if effects in WITH_PERIODS and self.model_["is_long"]:
            periods = positions(panel.periods, self.periods_)
            unseen = ~np.append(seen.any(axis=1), False)[periods] & ~np.isnan(fitted).all(axis=0)
            _warn_of_unseen("Period", panel.periods, unseen)
            fitted += np.append(self.time_effects_, 0)[periods]
        elif effects in WITH_PERIODS:
            sums = np.nansum(panel.outcome - fitted, axis=0)
            fitted += sums / np.maximum(panel.present.sum(axis=0), 1)
        return panel.as_given(fitted)

    def score_samples(self, X: Data, y: Data = None) -> Array:
        """Return the log copula density of the residuals, for each row of `X`.

        A joint copula gives the density of the row's period. Pairwise, it is the mean over the
        pairs in that period, and for a long `X` over those that hold the row's unit. A row that
        lacks a lag or the other units gets NaN.
        """
        panel, units = self._read_new(X, y, needs_y=True)
        if (units < 0).any():
            raise ValueError(
                f"Unit {str(panel.units[units.argmin()])!r} was not in the fit, so it has no "
                "copula. Hold out periods rather than units, as with GroupKFold on the time."
            )
        residuals = np.full((len(self.entities_), len(panel.periods)), np.nan)
        residuals[units] = panel.outcome - self._explained(panel, units)
        U = self._levels(residuals)
        if _is_joint(self):
            counts = np.ones(U.shape) * ~np.isnan(U).any(axis=0)
            sums, complete = np.zeros(U.shape), counts[0] > 0
            if complete.any():
                sums[:, complete] = self.copula_.logpdf(U.T[complete])
        else:
            sums, counts = self._pair_log_densities(U)
        with np.errstate(invalid="ignore"):
            if panel.row_units is None:
                return (sums.sum(axis=0) / counts.sum(axis=0))[panel.row_periods]
            return panel.as_given((sums / counts)[units])

    def score(self, X: Data, y: Data = None, sample_weight: Data = None) -> float:
        """Return the mean of `score_samples` over the rows that have one. Independence scores 0."""
        scores = self.score_samples(X, y)
        known = ~np.isnan(scores)
        if not known.any():
            raise ValueError(
                "No row of X can be scored: each needs its lags, and the other units in its period."
            )
        weights = (
            known if sample_weight is None else read_aligned(sample_weight, "sample_weight").values
        )
        if sample_weight is not None and weights.shape == (len(scores), 1):
            weights = weights[:, 0] * known
        return weighted_mean(np.where(known, scores, 0), weights)

    @available_if(_is_joint)
    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Return draws from the joint copula: a row per period and a column per unit."""
        check_is_fitted(self)
        return draw(self.copula_, check_count("n_samples", n_samples), random_state)

    @available_if(lambda test: not _is_joint(test))
    def pair_copula(self, first: Any, second: Any) -> Any:
        """Return the fitted copula of two units, with its variables in the order of `entities_`."""
        check_is_fitted(self)
        found = positions(np.array([first, second], dtype=object), self.entities_)
        if found.min() < 0:
            raise ValueError(f"{(first, second)[found.argmin()]!r} is not among entities_.")
        if np.isnan(self.pair_statistics_[found[0], found[1]]):
            raise ValueError(f"{first!r} and {second!r} are not a pair that the test fitted.")
        return self._pair_copula(*found)

    def summary(self, level: float = 0.95, *, n_pairs: int = 5) -> Summary:
        """Return the three tests, the slopes, and the `n_pairs` most dependent pairs.

        A copula parameter's z is its distance from independence, and its p-value allows for the
        search over all pairs or parameters. Its interval at the confidence `level` does not.
        """
        summary = super().summary(level)
        facts, rows, width = dict(summary.facts), dict(summary.rows), normal_reach(level)
        hypotheses = self._family_hypotheses()

        def row(name: str, value: float, error: float, pvalue: float) -> list[float]:
            own = hypotheses[name]
            gap = as_copula(self.family_)._distance_from_null(value, own.null)
            z, interval = gap / error if error > 0 else np.nan, own.interval(value, width * error)
            return list(map(float, (value, error, z, pvalue, *interval, own.null)))

        pairs = self._strongest_pairs(check_count("n_pairs", n_pairs, 0))
        labels = [f"{self.entities_[i]},{self.entities_[j]}" for i, j in pairs]
        if _is_joint(self):
            for name in list(self.params_)[len(self.coef_) :]:
                pvalue = self.param_pvalues_.get(name, np.nan)
                rows[name] = row(name, self.params_[name], self.std_errors_[name], pvalue)
            for place, (label, pair) in enumerate(zip(labels, pairs, strict=True), start=1):
                facts[f"Pair {place}"] = f"{label}: correlation {self.correlations_[pair]:.3f}"
        else:
            for label, pair in zip(labels, pairs, strict=True):
                for name, values in self.pair_params_.items():
                    error, pvalue = self.pair_std_errors_[name][pair], self.pair_pvalues_[pair]
                    rows[f"{name}[{label}]"] = row(name, values[pair], error, pvalue)
            count = np.count_nonzero(~np.isnan(self.pair_statistics_)) // 2
            facts["Pairs"] = f"the top {len(pairs)} of {count}; p-values allow for the search"
        return dataclasses.replace(summary, facts=facts, rows=rows)

    def _hypotheses(self) -> dict[str, Hypothesis]:
        slopes = dict.fromkeys(list(self.params_)[: len(self.coef_)], Hypothesis(null=0.0))
        return self._family_hypotheses() | slopes

    def _family_hypotheses(self) -> dict[str, Hypothesis]:
        return {
            p.name: Hypothesis(p.bounds, self.independence_.get(p.name, np.nan))
            for p in free_parameters_of(self.family_)
        }

    def _strongest_pairs(self, count: int) -> list[tuple[int, int]]:
        strengths = np.abs(self.correlations_) if _is_joint(self) else self.pair_statistics_
        first, second = np.nonzero(np.triu(~np.isnan(strengths), 1))
        order = np.argsort(-strengths[first, second], kind="stable")[:count]
        return list(zip(first[order].tolist(), second[order].tolist(), strict=True))

    def _summary_title(self) -> str:
        return f"{type(self).__name__}: {self.model_['structure']} {type(self.family_).__name__}"

    def _summary_facts(self) -> dict[str, Any]:
        seen = ~np.isnan(self.residuals_)
        size = f"{seen.any(axis=0).sum()} units, {seen.any(axis=1).sum()} periods"
        facts = {
            "Data": f"{size}, {seen.sum()} observations",
            "Effects": self.model_["effects"],
            "Autocorrelation": f"{self.autocorrelation_:.3f}",
        }
        if len(self.coef_):
            facts["Slopes"] = "standard errors assume the null and one variance"
        return facts

    def _summary_tests(self) -> list[TestResult]:
        return [self.wald_test_, self.cd_test_, self.lm_test_]

    def _read_new(self, X: Data, y: Data, needs_y: bool) -> tuple[Panel, IntArray]:
        """Return new data with their lags, and each unit's position in the fit, or -1."""
        check_is_fitted(self)
        model = self.model_
        if not model["is_long"]:
            panel = read_wide(X, self, reset=False)
            return panel.with_lags(model["lags"]), np.arange(len(panel.units))
        panel = read_long(X, y, model["entity"], model["time"], self, False, needs_y)
        past = (self.entities_, self.periods_, self.outcomes_.T)
        return panel.with_lags(model["lags"], past), positions(panel.units, self.entities_)

    def _explained(self, panel: Panel, units: IntArray) -> Array:
        """Return the fitted outcome of each cell, before period effects."""
        levels = self.intercept_ + np.append(self.entity_effects_, 0)[units]
        return np.tensordot(self.coef_, panel.regressors, 1) + levels[:, None]

    def _levels(self, residuals: Array) -> Array:
        """Place residuals among each unit's training residuals, strictly inside (0, 1)."""
        present = ~np.isnan(residuals) & (self.entity_weights_ > 0)[:, None]
        # A fit saved by an earlier release records only its own effects.
        if self.model_.get("tested_effects", self.model_["effects"]) in WITH_PERIODS:
            values = np.where(present, residuals, 0)
            residuals = less_period_means(values, present.astype(float), self.entity_weights_)
        U = np.full(residuals.shape, np.nan)
        for unit in np.flatnonzero(present.any(axis=1)):
            training = self.tested_residuals_[:, unit]
            knots, counts = np.unique(training[~np.isnan(training)], return_counts=True)
            levels = (counts.cumsum() - (counts - 1) / 2) / (counts.sum() + 1)
            U[unit, present[unit]] = np.interp(residuals[unit, present[unit]], knots, levels)
        return U

    def _pair_log_densities(self, U: Array) -> tuple[Array, Array]:
        """Return, by unit and period, the sum of its pairs' log densities and their number."""
        present, fitted = ~np.isnan(U), ~np.isnan(self.pair_statistics_)
        counts = fitted @ present.astype(float) * present
        if as_copula(self.family_)._kernel_name == "gaussian":
            corr = np.where(fitted, self.pair_params_["corr"], 0)
            x = np.nan_to_num(special.ndtri(U))
            odds = corr**2 / (1 - corr**2)
            sums = 2 * x * (corr / (1 - corr**2) @ x) - x**2 * (odds @ present) - odds @ x**2
            return (sums - np.log1p(-(corr**2)) @ present) / 2 * present, counts
        sums = np.zeros(U.shape)
        for pair in np.argwhere(np.triu(fitted)):
            both = present[pair].all(axis=0)
            if both.any():
                sums[np.ix_(pair, both)] += self._pair_copula(*pair).logpdf(U[pair].T[both])
        return sums, counts

    def _pair_copula(self, first: int, second: int) -> Any:
        values = {name: float(matrix[first, second]) for name, matrix in self.pair_params_.items()}
        return self.family_.with_parameters(values)


def _warn_of_unseen(kind: str, labels: Labels, unseen: Any) -> None:
    if unseen.any():
        others = f", like {unseen.sum() - 1} more," if unseen.sum() > 1 else ""
        label = str(labels[unseen.argmax()])
        message = f"{kind} {label!r}{others} was not in the fit, and gets the average effect."
        warn(message, DataWarning)
