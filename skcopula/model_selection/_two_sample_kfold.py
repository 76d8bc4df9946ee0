"""Folds for two stacked samples."""

from collections.abc import Iterator

import numpy as np
from sklearn.model_selection import BaseCrossValidator, PredefinedSplit

from skcopula._core.frames import Frame
from skcopula._utils.arguments import check_choice, check_count
from skcopula._utils.arrays import Data, IntArray
from skcopula._utils.seeds import Seed, generator
from skcopula.npgmm import read_outcome


class TwoSampleKFold(BaseCrossValidator):
    """K-fold splits that hold out the same share of the rows with `y` and of those without.

    `KFold` would cut stacked samples into folds that have no `y` to score. Here each sample is
    dealt to the folds in turn, like cards, so every fold spans the data even if they are sorted.

    Parameters
    ----------
    n_splits : int, default=5
    shuffle : bool, default=False
        Whether to shuffle each sample before dealing it.
    random_state : int, Generator or RandomState, optional
        For the shuffle.

    Examples
    --------
    >>> import numpy as np
    >>> y = [1.0, 2.0, 3.0, 4.0, np.nan, np.nan]
    >>> [test.tolist() for _, test in TwoSampleKFold(2).split(np.zeros((6, 3)), y)]
    [[0, 2, 4], [1, 3, 5]]
    """

    def __init__(
        self, n_splits: int = 5, *, shuffle: bool = False, random_state: Seed = None
    ) -> None:
        check_choice("shuffle", shuffle, [True, False])
        if random_state is not None and not shuffle:
            raise ValueError("random_state has no effect without shuffle=True. Set or drop it.")
        self.n_splits = check_count("n_splits", n_splits, 2)
        self.shuffle = shuffle
        self.random_state = random_state

    def split(
        self, X: Data, y: Data = None, groups: Data = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield the positions of the training and test rows. NaN in `y` marks the second sample."""
        if y is None:
            raise ValueError("TwoSampleKFold needs y, whose NaN tell the two samples apart.")
        if groups is not None:
            raise ValueError("TwoSampleKFold cannot keep groups together. Leave groups out.")
        missing = np.isnan(read_outcome(y, Frame(X)))
        samples = [np.flatnonzero(~missing), np.flatnonzero(missing)]
        if len(samples[0]) < self.n_splits or 0 < len(samples[1]) < self.n_splits:
            raise ValueError(
                f"n_splits={self.n_splits} is more than a sample has rows: {len(samples[0])} have "
                f"y and {len(samples[1])} lack it. Use fewer splits."
            )
        if self.shuffle:
            samples = list(map(generator(self.random_state).permutation, samples))
        folds = np.empty(len(missing), dtype=int)
        folds[np.concatenate(samples)] = np.arange(len(missing)) % self.n_splits
        yield from PredefinedSplit(folds).split()

    def get_n_splits(self, X: Data = None, y: Data = None, groups: Data = None) -> int:
        """Return the number of folds."""
        return self.n_splits
