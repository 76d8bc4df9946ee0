"""
Four estimates of a wage equation
=================================

A man's wages are dependent from year to year, and an estimator of the wage equation can use that.
Here four do, on assumptions of growing strength. The data are the 545 young men of Vella and
Verbeek (1998), which come with linearmodels.
"""

import matplotlib.pyplot as plt
import pandas as pd
from linearmodels.datasets import wage_panel

from skcopula import QMLE, FullMLE, ImprovedQMLE, SieveMLE
from skcopula.copulas import StudentCopula
from skcopula.distributions import SkewT
from skcopula.margins import ParametricMargins

panel = wage_panel.load().query("year >= 1986").pivot(index="nr", columns="year")
X = panel["lwage"].rename(columns=str)

# %%
# Rows are men and columns are years. A covariate named ``union[1986]`` belongs to that year alone.
# Log wages are skewed and have heavy tails. The two years share all but their intercepts.

exog = pd.DataFrame({"educ": panel["educ", 1986], "black": panel["black", 1986]})
exog = exog.join(panel["union"].rename(columns="union[{}]".format))
slopes = ["educ.loc", "black.loc", "union.loc"]
margins = ParametricMargins(SkewT(), shared=["df", "skew", "scale", *slopes])

estimators = {
    "QMLE": QMLE(margins),
    "ImprovedQMLE": ImprovedQMLE(margins),
    "SieveMLE": SieveMLE(margins),
    "FullMLE, t copula": FullMLE(margins, StudentCopula()),
}
fits = {name: estimator.fit(X, exog=exog) for name, estimator in estimators.items()}
print(fits["SieveMLE"].summary())

# %%
# Two exchangeable years leave ``ImprovedQMLE`` little to gain. The sieve and the copula sharpen the
# effect of union membership, which changes from year to year, but not those of fixed traits. The
# table has each standard error over the QMLE's.

print(fits["ImprovedQMLE"].j_test_)
estimates = pd.DataFrame({name: fit.params_ for name, fit in fits.items()}).loc[slopes]
errors = pd.DataFrame({name: fit.std_errors_ for name, fit in fits.items()}).loc[slopes]
print(errors.div(errors["QMLE"], axis=0).round(2))

# %%
# Their union premium is also lower, as they learn it mostly from the men who join or leave. That
# casts doubt on the margins: men who are in a union in both years may differ in other ways too.

_, axes = plt.subplots(1, len(slopes), figsize=(9, 3), sharey=True, layout="constrained")
for ax, slope in zip(axes, slopes, strict=True):
    ax.errorbar(estimates.loc[slope], [*fits], xerr=1.96 * errors.loc[slope], fmt="o", capsize=3)
    ax.set(title=slope, xlabel="Estimate and 95% interval")
axes[0].set_ylim(len(fits) - 0.5, -0.5)
plt.show()
