"""Data with every kind of column, and the estimator written out plainly."""

import numpy as np
import pandas as pd

from skcopula import TwoSampleNPGMM


def complete_frame(n_rows=1500, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.standard_normal((n_rows, 4)), columns=["p", "q", "r", "c"])
    frame["s"], frame["t"] = rng.uniform(-1, 1, n_rows), rng.uniform(0, 10, n_rows)
    frame["job"] = rng.choice(["clerk", "farmer", "smith"], n_rows)
    frame["q"] = 3 + 2 * frame.q
    u, v, w = rng.standard_normal((3, n_rows))
    frame["a"] = 2 * frame.p + frame.r + frame.c + 3 * (frame.job == "smith") + v + u / 2
    frame["b"] = frame.q - frame.r + w - u / 2
    frame["y"] = frame.s**2 + (1 + frame.s) * frame.a - frame.b + frame.c + u * (1 + frame.p**2 / 3)
    return frame


def split(frame, n_first=700, n_both=0):
    """Blank endog in the first rows and y in the last, and leave some between complete."""
    frame, row = frame.copy(), np.arange(len(frame))
    frame.loc[row < n_first, ["a", "b"]] = np.nan
    frame.loc[row >= n_first + n_both, "y"] = np.nan
    return frame


def model(**changes):
    settings = {"endog": ["a", "b"], "smooth": "s", "instruments": ["p", "q", "r"], "controls": "c"}
    return TwoSampleNPGMM(**{**settings, "bandwidth": 0.4, **changes})


def local_terms(frame, point, smooth=("s",), unit=1.0):
    """Return the offsets, Q and W of the model above."""
    offsets = frame[list(smooth)].to_numpy() - point
    Z, R = (frame.assign(one=1.0)[["one", *names]].to_numpy() for names in ("cpqr", "abc"))
    Q = np.hstack([Z, *(Z * column[:, None] for column in (offsets / unit).T)])
    return offsets, Q, np.hstack([R, *(R * column[:, None] for column in offsets.T)])


def plain_fit(frame, point, bandwidths, weighting="2sls", smooth=("s",), weights=None):
    """Return beta and the first stage, with the Epanechnikov kernel and optional row weights."""
    offsets, Q, W = local_terms(frame, point, smooth, bandwidths[1])
    weights = np.ones(len(frame)) if weights is None else weights
    moments = []
    for h, values in zip(bandwidths, [frame[["y"]].to_numpy(), W], strict=True):
        rows = ~np.isnan(values).any(axis=1)
        kernel = (np.maximum(1 - (offsets[rows] / h) ** 2 / 5, 0) / h).prod(axis=1)
        weighted = Q[rows].T * kernel * weights[rows] / weights[rows].sum()
        moments += [weighted @ Q[rows], weighted @ values[rows]]
    G1, T1, G2, S2 = moments
    pi, Pi = np.linalg.solve(G1, T1), np.linalg.solve(G2, S2)
    if weighting == "identity":
        return np.linalg.solve(S2.T @ S2, S2.T @ T1).ravel(), Pi
    return np.linalg.solve(Pi.T @ G2 @ Pi, Pi.T @ G2 @ pi).ravel(), Pi
