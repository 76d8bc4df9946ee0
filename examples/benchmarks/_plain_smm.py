"""The baseline: SMM for the one-factor copula, as one would write it with NumPy and SciPy."""

import numpy as np
from scipy import optimize, special, stats

LEVELS = (0.05, 0.10, 0.90, 0.95)
START = (1.0, -0.1, 0.15)  # Loading, skew, inv_df.
BOUNDS = ((0, 50), (-0.99, 0.99), (1e-6, 0.49))
STEP = 0.1


def t_quantile(u, inv_df):
    return stats.t.ppf(u, 1 / inv_df) * np.sqrt(1 - 2 * inv_df)


def skewt_quantile(u, inv_df, skew):
    df = 1 / inv_df
    peak = 1 / (special.beta(df / 2, 0.5) * np.sqrt(df - 2))
    shift = 4 * skew * peak * (df - 2) / (df - 1)
    left = u < (1 - skew) / 2
    level = np.where(left, u / (1 - skew), (u + skew) / (1 + skew))
    joined = np.where(left, 1 - skew, 1 + skew) * t_quantile(level, inv_df)
    return (joined - shift) / np.sqrt(1 + 3 * skew**2 - shift**2)


def moments(X):
    """Return Spearman's rho and four quantile dependences, averaged over all pairs."""
    U = stats.rankdata(X, axis=0) / (len(X) + 1)
    matrices = [np.corrcoef(U, rowvar=False)]
    for q in LEVELS:
        inside = 1.0 * (q >= U if q <= 0.5 else q < U)
        matrices.append(inside.T @ inside / (len(X) * min(q, 1 - q)))
    upper = np.triu_indices(X.shape[1], 1)
    return np.array([matrix[upper].mean() for matrix in matrices])


def simulated_moments(theta, V):
    loading, skew, inv_df = theta
    return moments(loading * skewt_quantile(V[:, :1], inv_df, skew) + t_quantile(V[:, 1:], inv_df))


def fit(X, V, n_bootstrap=1000):
    """Return the estimates, their standard errors and the objective."""
    target = moments(X)
    result = optimize.minimize(
        lambda theta: np.sum((target - simulated_moments(theta, V)) ** 2),
        START,
        method="Nelder-Mead",
        bounds=BOUNDS,
    )
    rng = np.random.default_rng(0)
    resampled = [moments(X[rng.integers(len(X), size=len(X))]) for _ in range(n_bootstrap)]
    slopes = []
    for move in STEP * np.eye(3):
        high, low = (np.clip(result.x + m, *np.transpose(BOUNDS)) for m in (move, -move))
        slopes.append((simulated_moments(high, V) - simulated_moments(low, V)) / sum(high - low))
    bread = np.linalg.pinv(np.transpose(slopes))
    covariance = bread @ np.cov(resampled, rowvar=False) @ bread.T * (1 + len(X) / len(V))
    return result.x, np.sqrt(np.diag(covariance)), result.fun
