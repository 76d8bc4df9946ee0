"""A fully specified factor copula as plain numbers, which all the computations start from."""

from dataclasses import dataclass, replace

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.distributions import HansenLaw


@dataclass(frozen=True)
class FactorModel:
    """X_j = sum over k of loadings[groups[j], k] F_k, plus independent noise.

    The F_k are first the latent variables, one for each of `laws`, then the columns of `observed`.
    A factor with a copy per group brings one variable per group; `terms` gives each variable's
    position in the copula's list of factors. `pattern` marks the loadings that exist, even at zero.
    """

    groups: IntArray
    noise: HansenLaw
    laws: tuple[HansenLaw, ...]
    observed: Array
    loadings: Array
    pattern: BoolArray
    terms: IntArray

    @property
    def n_latent(self) -> int:
        return len(self.laws)

    @property
    def has_observed(self) -> bool:
        return bool(self.observed.shape[1])

    def latent_parts(self, group: int) -> list[tuple[int, HansenLaw, float]]:
        """Return the position, law and loading of each latent variable that moves a group."""
        row = self.loadings[group, : self.n_latent]
        return [(int(k), self.laws[k], float(row[k])) for k in np.flatnonzero(row)]

    def on_columns(self, columns: list[int]) -> "FactorModel":
        """Keep some columns, their groups, and the latent variables that move them."""
        kept, groups = np.unique(self.groups[columns], return_inverse=True)
        used = self.pattern[kept].sum(axis=0) > 0
        used[self.n_latent :] = True
        return replace(
            self,
            groups=groups,
            laws=tuple(law for law, moves in zip(self.laws, used, strict=False) if moves),
            loadings=self.loadings[kept][:, used],
            pattern=self.pattern[kept][:, used],
            terms=self.terms[used],
        )
