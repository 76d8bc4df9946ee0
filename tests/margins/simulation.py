"""Returns from known models, by plain loops."""

import numpy as np
import pandas as pd


def dated(values, columns):
    index = pd.date_range("2001-01-01", periods=len(values))
    return pd.DataFrame(values, index=index, columns=list(columns))


def gjr_returns(n_rows=1000, columns="AB", seed=0):
    """Draw AR(1)-GJR returns with t innovations, whose parameters are far from every bound."""
    draws = np.random.default_rng(seed).standard_t(8, (n_rows, len(columns))) * np.sqrt(6 / 8)
    variance, last = 1.0, 0.0
    for row in draws:
        shock = np.sqrt(variance) * row
        row[:] = last = 0.05 + 0.1 * last + shock
        variance = 0.1 + (0.15 + 0.1 * (shock < 0)) * shock**2 + 0.7 * variance
    return dated(draws, columns)


MARKET_MODEL = {
    "intercept": 0.05,
    "ar1": 0.1,
    "market.coef": -0.2,
    "omega": 0.1,
    "market.alpha": 0.1,
    "market.gamma": 0.15,
    "alpha": 0.1,
    "gamma": 0.1,
    "beta": 0.6,
}


def next_variance(p, variance, shock, market_shock):
    """Oh and Patton's (2013) equation 18."""
    own = (p["alpha"] + p["gamma"] * (shock <= 0)) * shock**2
    market = (p["market.alpha"] + p["market.gamma"] * (market_shock <= 0)) * market_shock**2
    return p["omega"] + p["beta"] * variance + own + market


def stock_and_market(n_rows=2000, seed=0):
    """Draw a stock from MARKET_MODEL, with an AR(1) market."""
    p, rows = MARKET_MODEL, []
    stock, market, variance = 0.0, 0.0, 1.0
    for z, market_shock in np.random.default_rng(seed).standard_normal((n_rows, 2)):
        shock = np.sqrt(variance) * z
        stock = p["intercept"] + p["ar1"] * stock + p["market.coef"] * market + shock
        market = 0.3 + 0.4 * market + market_shock
        variance = next_variance(p, variance, shock, market_shock)
        rows.append((stock, market))
    frame = dated(rows, ["A", "market"])
    return frame[["A"]], frame["market"]
