"""What a simulation study found, and its tables."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from skcopula._utils.arguments import check_choice, check_number
from skcopula._utils.arrays import Array
from skcopula.inference import Summary, normal_reach
from skcopula.model_selection._study_file import Outcome, Study

_COLUMNS = ["true", "bias", "std dev", "RMSE", "mean std error", "coverage"]


@dataclass(frozen=True, repr=False, eq=False)
class MonteCarloResult:
    """What `monte_carlo` returns. Print it, or take its numbers.

    Methods that take an estimator's `name` need none if the study has only one. They return the
    replications that did not fail, in order, and include those that warned or did not converge.

    Attributes
    ----------
    outcomes : dict
        For each estimator, a dict per replication, failed ones included.
    truth : dict
        The true parameters, by name.
    """

    outcomes: dict[str, list[Outcome]]
    truth: dict[str, float]

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "MonteCarloResult":
        """Read all that a study has saved, without running anything."""
        study = Study.read(Path(path))
        outcomes: dict[str, list[Outcome]] = {name: [] for name in study.descriptions}
        for name, number in sorted(study.outcomes):
            outcomes.setdefault(name, []).append(study.outcomes[name, number])
        return cls(outcomes, study.truth)

    @property
    def n_failed(self) -> dict[str, int]:
        """For each estimator, the number of replications that raised an error."""
        return {name: len(own) - len(self._kept(name)) for name, own in self.outcomes.items()}

    def estimates(self, name: str | None = None) -> dict[str, Array]:
        """Return each parameter's estimates. One that a replication lacks is NaN there."""
        return self._gather("estimates", name)

    def std_errors(self, name: str | None = None) -> dict[str, Array]:
        """Return each parameter's standard errors."""
        return self._gather("std_errors", name)

    def pvalues(self, name: str | None = None) -> dict[str, Array]:
        """Return each test's p-values: "j_test" for `j_test_`, and "test" for `pvalue_`."""
        return self._gather("pvalues", name)

    def seconds(self, name: str | None = None) -> Array:
        """Return the processor time of each fit."""
        return np.array([outcome["seconds"] for outcome in self._kept(name)])

    def records(self, name: str | None = None) -> list[Any]:
        """Return what `record`, or a function in place of an estimator, gave each time."""
        return [outcome.get("record") for outcome in self._kept(name)]

    def statistics(
        self, name: str | None = None, level: float = 0.95
    ) -> dict[str, dict[str, float]]:
        """Return each parameter's row of the summary, as a dict by column.

        Coverage is that of normal intervals at the confidence `level`, and an interval without a
        standard error counts as a miss. What needs an unknown true value is NaN.
        """
        reach = normal_reach(level)
        rows, all_errors = {}, self.std_errors(name)
        for parameter, estimates in self.estimates(name).items():
            true = self.truth.get(parameter, np.nan)
            errors = all_errors.get(parameter, np.full(len(estimates), np.nan))
            misses, known = estimates - true, errors[np.isfinite(errors)]
            can_cover = parameter in self.truth and parameter in all_errors
            row = [
                true,
                misses.mean(),
                estimates.std(ddof=1) if len(estimates) > 1 else np.nan,
                np.sqrt(np.mean(misses**2)),
                known.mean() if len(known) else np.nan,
                np.mean(np.abs(misses) <= reach * errors) if can_cover else np.nan,
            ]
            rows[parameter] = dict(zip(_COLUMNS, map(float, row), strict=True))
        return rows

    def rejection_rates(self, name: str | None = None, alpha: float = 0.05) -> dict[str, float]:
        """Return how often each test's p-value was at most `alpha`, among those that it gave."""
        check_number("alpha", alpha, 0, 1)
        given = {test: p[~np.isnan(p)] for test, p in self.pvalues(name).items()}
        return {test: float(np.mean(p <= alpha)) if len(p) else np.nan for test, p in given.items()}

    def troubles(self) -> list[str]:
        """Return a line for each kind of failure or warning, with its count and an example."""
        lines = []
        for name, outcomes in self.outcomes.items():
            events = [event for outcome in outcomes for event in _events(outcome)]
            examples = dict(events)
            for kind, count in Counter(kind for kind, _ in events).items():
                example = f", such as: {examples[kind]}" if examples[kind] else "."
                lines.append(f"{name}: {count} of {len(outcomes)} {kind}{example}")
        return lines

    def summary(self, level: float = 0.95) -> Summary:
        """Return bias, spread, RMSE, coverage at `level`, and rejection rates at 1 - `level`."""
        facts, rows = {}, {}
        for name, failed in self.n_failed.items():
            prefix = f"{name}: " if len(self.outcomes) > 1 else ""
            facts[f"{prefix}replications"] = f"{len(self._kept(name))} done, {failed} failed"
            for parameter, row in self.statistics(name, level).items():
                rows[prefix + parameter] = list(row.values())
            alpha = round(1 - level, 12)
            for test, rate in self.rejection_rates(name, alpha).items():
                facts[f"{prefix}{test} rejects at {100 * alpha:g}%"] = f"{rate:.1%}"
        return Summary("Monte Carlo study", facts, list(_COLUMNS), rows, [], self.troubles())

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _kept(self, name: str | None) -> list[Outcome]:
        if name is None and len(self.outcomes) == 1:
            (name,) = self.outcomes
        check_choice("name", name, self.outcomes)
        return [outcome for outcome in self.outcomes[str(name)] if outcome["error"] is None]

    def _gather(self, part: str, name: str | None) -> dict[str, Array]:
        found = [outcome.get(part, {}) for outcome in self._kept(name)]
        keys = dict.fromkeys(key for values in found for key in values)
        return {key: np.array([values.get(key, np.nan) for values in found], float) for key in keys}


def _events(outcome: Outcome) -> list[tuple[str, str]]:
    """Return each kind of trouble in an outcome, with its message."""
    events = [(f"gave {kind}", text) for kind, text in outcome["warnings"].items()]
    if outcome["error"] is not None:
        return [(f"failed with {outcome['error'][0]}", outcome["error"][1]), *events]
    if not outcome.get("converged", True):
        events.append(("did not converge", ""))
    lacking = [test for test, pvalue in outcome.get("pvalues", {}).items() if np.isnan(pvalue)]
    return events + [(f"had no p-value for {test}", "") for test in lacking]
