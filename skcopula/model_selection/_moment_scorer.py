"""A score that needs no density: how well a copula matches held-out rank moments."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils.metadata_routing import MetadataRequest

from skcopula._core.screening import check_not_constant
from skcopula._utils.arguments import check_cells, check_choice, check_count
from skcopula._utils.arrays import Array, Data
from skcopula.copulas import as_copula
from skcopula.dependence import PAIRINGS, Blocks, RankMoments, rank_rows, read_measures
from skcopula.joint import FittedCopula, checked_draws
from skcopula.smm import ExactMoments, has_exact_moments


@dataclass(frozen=True)
class MomentScorer:
    """Score a fitted copula by -g'g, where g is the rank moments of `X` less the copula's.

    Pass `scoring=moment_scorer`, or call it with any of these parameters for a scorer that has
    them: `scoring=moment_scorer(moments=["kendall", 0.1], pairs="each")`. It scores a copula
    estimator, a Pipeline or a CopulaModel, and requests `exog` under metadata routing.

    Parameters
    ----------
    moments : sequence, default=("spearman", 0.05, 0.10, 0.90, 0.95)
        As for `SMM`.
    pairs : {"all", "within", "between", "within_between", "each"}, default="all"
        As for `SMM`. It has no "auto", since all candidates must face the same moments.
    groups : sequence, optional
        A label per column for `pairs`. By default the copula's own.
    n_draws : int, default=100_000
        Draws from a copula that cannot compute its moments.
    random_state : int, default=0
        Their seed, which all candidates and folds share.
    """

    moments: Sequence[Any] = ("spearman", 0.05, 0.10, 0.90, 0.95)
    pairs: str = "all"
    groups: Sequence[Any] | None = None
    n_draws: int = 100_000
    random_state: int = 0

    def __post_init__(self) -> None:
        # Checked at once, since a search would turn an error into scores of NaN.
        read_measures(self.moments, "moments")
        check_choice("pairs", self.pairs, PAIRINGS)
        check_count("n_draws", self.n_draws, 2)
        check_cells("Draws", (self.n_draws, 2), "Lower n_draws.")
        check_count("random_state", self.random_state, 0)

    def __call__(self, estimator: Any = None, X: Data = None, y: None = None, **named: Any) -> Any:
        """Return the score on `X` given `named` metadata, or a scorer with `named` options."""
        if estimator is None and X is None:
            return replace(self, **named)
        if X is None:
            raise ValueError(
                "moment_scorer takes a fitted estimator and X, or its options by name, as in "
                "moment_scorer(moments=['kendall'])."
            )
        model = FittedCopula.of(estimator)
        data = model.read(X, named)
        check_not_constant(data)
        copula = model.copula_for(data)
        blocks = Blocks.of(self.pairs, data.columns, self._groups(copula, len(data.columns)))
        moments = RankMoments(read_measures(self.moments, "moments"), blocks)
        gaps = moments.of(rank_rows(data.values.T).ranks) - self._implied(copula, moments)
        return -float(np.sum(gaps**2))

    def get_metadata_routing(self) -> MetadataRequest:
        """Request `exog`, which the margins need to transform the held-out rows."""
        request = MetadataRequest(owner=type(self).__name__)
        request.score.add_request(param="exog", alias=True)
        return request

    def _groups(self, copula: Any, n_columns: int) -> list[str] | None:
        if self.groups is None:
            return as_copula(copula)._group_labels()
        if np.shape(self.groups) != (n_columns,):
            raise ValueError(f"groups must list a label for each of the {n_columns} columns of X.")
        return [str(label) for label in self.groups]

    def _implied(self, copula: Any, moments: RankMoments) -> Array:
        if has_exact_moments(copula) and not any(map(callable, moments.measures)):
            with suppress(NotImplementedError):
                return ExactMoments(copula, moments)(copula)
        draws = checked_draws(copula, self.n_draws, self.random_state, len(moments.blocks.groups))
        return moments.of(rank_rows(draws.T).ranks)


moment_scorer = MomentScorer()
