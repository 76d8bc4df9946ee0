"""
Whose volatility moves whose?
=============================

Hautsch, Okhrin and Ristig (2014) model several variances jointly, let a penalty pick the links
between them, and maximise the likelihood in sweeps. The daily prices come with skfolio.
"""

import matplotlib.pyplot as plt
import numpy as np
from skfolio.datasets import load_sp500_dataset
from sklearn.pipeline import make_pipeline

from skcopula import SCAD, IterativeGLS, IterativeMLE
from skcopula.copulas import StudentCopula
from skcopula.diagnostics import connectedness
from skcopula.distributions import LogNormal
from skcopula.margins import ParametricMargins, VMEMFilter
from skcopula.plotting import ConnectednessDisplay, LikelihoodPathDisplay

returns = load_sp500_dataset().loc["2010":"2019", ["BAC", "JPM", "GE", "CVX", "XOM"]].pct_change()
variances = (returns.dropna() ** 2).resample("W").sum()

# %%
# Each week's variance is its conditional mean times a lognormal error. The errors have a t copula.
# Row i of ``A_`` says how last week's variances enter stock i's mean. The zeros are exact.

margins = make_pipeline(VMEMFilter(), ParametricMargins(LogNormal()))
fit = IterativeMLE(margins, StudentCopula(), penalty=SCAD()).fit(variances)
print(fit.margins_[0].A_.round(2))

# %%
# The table splits each stock's forecast error variance in 12 weeks among the shocks to all.

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
ConnectednessDisplay.from_estimator(fit, horizon=12, method="simulated", ax=left)
LikelihoodPathDisplay.from_estimator(fit, ax=right)
plt.show()

# %%
# A sparse autoregression of the logarithms is the quick alternative.

var = IterativeGLS(order=4, penalty=SCAD()).fit(np.log(variances))
print(connectedness(var, horizon=12))
