"""
A factor copula for ten stocks
==============================

Do stocks fall together more than they rise together? We fit Oh and Patton's (2013) factor copula by
the simulated method of moments. The daily prices are the S&P 500 sample that comes with skfolio.
"""

import matplotlib.pyplot as plt
from skfolio.datasets import load_sp500_dataset
from sklearn.pipeline import make_pipeline

from skcopula import SMM
from skcopula.copulas import FactorCopula, GaussianCopula
from skcopula.margins import EmpiricalMargins, GARCHFilter
from skcopula.plotting import QuantileDependenceDisplay

stocks = ["AAPL", "BAC", "CVX", "GE", "HD", "JNJ", "KO", "MSFT", "PFE", "WMT"]
returns = load_sp500_dataset().loc["2010":"2019", stocks].pct_change().dropna()

# %%
# The filter removes each stock's volatility, and the ranks its distribution. What remains is the
# dependence. A negative ``common.skew`` means that the common shocks are larger downwards.

pipe = make_pipeline(GARCHFilter(), EmpiricalMargins(), SMM(FactorCopula(), random_state=0))
print(pipe.fit(returns)[-1].summary())

# %%
# The J-test asks whether a copula matches all five moments. Compare the Gaussian's.

U = pipe[:-1].transform(returns)
gaussian = SMM(GaussianCopula("exchangeable"), random_state=0).fit(U)
print(gaussian.j_test_)

# %%
# Quantile dependence is the chance that one stock is in its tail, given that another is.

models = {"Factor copula": pipe[-1], "Gaussian copula": gaussian}
QuantileDependenceDisplay.from_estimator(models, U, random_state=0)
plt.show()
