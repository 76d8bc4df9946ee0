import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skcopula.model_selection import TwoSampleKFold

X, Y = np.zeros((34, 2)), np.r_[np.arange(13.0), np.full(21, np.nan)]


@pytest.mark.parametrize("options", [{}, {"shuffle": True, "random_state": 0}])
@pytest.mark.parametrize("y", [Y, pd.Series(Y, dtype="Float64"), Y.tolist()])
def test_folds_partition_the_rows_and_share_out_each_sample(options, y):
    folds = list(TwoSampleKFold(4, **options).split(X, y))
    assert len(folds) == TwoSampleKFold(4).get_n_splits()
    assert_array_equal(np.sort(np.concatenate([test for _, test in folds])), np.arange(34))
    for train, test in folds:
        assert_array_equal(train, np.setdiff1d(np.arange(34), test))
        assert (test < 13).sum() in (3, 4)
        assert (test >= 13).sum() in (5, 6)


def test_a_seed_fixes_the_shuffle():
    def first(seed):
        return next(TwoSampleKFold(shuffle=True, random_state=seed).split(X, Y))[1].tolist()

    assert first(0) == first(0) != first(1)


def test_one_complete_sample_is_dealt_in_turn():
    assert next(TwoSampleKFold(3).split(X[:7], Y[:7]))[1].tolist() == [0, 3, 6]


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({"n_splits": 1}, (Y,), "n_splits must be"),
        ({"n_splits": 14}, (Y,), "13 have y"),
        ({"random_state": 0}, (Y,), "shuffle=True"),
        ({}, (), "needs y"),
        ({}, (Y[:13],), "y has 13 rows"),
        ({}, (Y, np.arange(34)), "groups"),
    ],
)
def test_bad_input(options, arguments, message):
    with pytest.raises(ValueError, match=message):
        list(TwoSampleKFold(**options).split(X, *arguments))
