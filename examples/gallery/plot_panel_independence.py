"""
Do the states' productivity shocks move together?
=================================================

The usual standard errors of a panel regression assume that the units' errors are independent. Here
the copula test of Huang, Kao and Urga (2007) checks that for a production function of 48 US states,
1970 to 1986. The data are those of Munnell (1990), and come with linearmodels.
"""

import matplotlib.pyplot as plt
import numpy as np
from linearmodels.datasets import munnell

from skcopula import WaldIndependenceTest
from skcopula.plotting import PanelDependenceDisplay

states = munnell.load().set_index(["ST_ABB", "YR"])
names = {"GSP": "output", "P_CAP": "public capital", "PC": "private capital", "EMP": "employment"}
logs = np.log(states[[*names]]).rename(columns=names)

# %%
# The residuals of a regression in levels are too persistent for any test of this kind, so take
# growth rates. Two-way effects remove each state's trend and the national business cycle.

growth = 100 * logs.groupby("ST_ABB").diff().dropna()
X, y = growth.drop(columns="output"), growth["output"]
test = WaldIndependenceTest(effects="two-way", random_state=0).fit(X, y)
print(test.summary())

# %%
# The Wald test rejects independence, and Pesaran's CD does not. The map shows why: some states move
# together and others against them, so the correlations cancel in CD's sum. Neighbours form blocks,
# such as the Plains, the Mountain states and the Great Lakes. A dot would mark a pair that stands
# out from a search over all 1128, but sixteen years are too few for any one to.

PanelDependenceDisplay.from_estimator(test, order="cluster")

# %%
# The p-value comes from shifting each state's residuals in time on their own. The statistics of
# these independent panels lie far above the degrees of freedom, which is where the paper's
# chi-squared law would put them.

_, ax = plt.subplots(layout="constrained")
ax.hist(test.null_statistics_, bins=40, label="Shifted panels")
ax.axvline(test.df_, color="grey", linestyle="--", label="Mean of the chi-squared law")
ax.axvline(test.statistic_, color="C3", label="The states")
ax.set(xlabel="Sum of the pairs' Wald statistics", ylabel="Resamples")
ax.legend(loc="upper left", bbox_to_anchor=(0.05, 1))
plt.show()
