"""
Tuning a sieve by cross-validation
==================================

A Bernstein sieve estimates a copula's density without a family. Its order sets how fine it is, and
the Dantzig tolerance how many of its weights are dropped. Held-out likelihood chooses both, for
the wages of Vella and Verbeek's (1998) 545 young men in two years, which come with linearmodels.
"""

import matplotlib.pyplot as plt
import pandas as pd
from linearmodels.datasets import wage_panel
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

from skcopula import DantzigSieveMLE
from skcopula.margins import EmpiricalMargins
from skcopula.plotting import SieveWeightsDisplay, TolerancePathDisplay

wages = wage_panel.load().pivot(index="nr", columns="year", values="lwage")
X = wages[[1986, 1987]].rename(columns="Rank in {}".format)

# %%
# Without ``margins`` the sieve takes values in [0, 1], so ranks come first. ``score`` is the mean
# log density of the held-out men, which is 0 for independence.

pipe = make_pipeline(EmpiricalMargins(), DantzigSieveMLE())
grid = {
    "dantzigsievemle__order": [4, 8, 12, 16, 24, 32],
    "dantzigsievemle__tolerance": [0, 1e-4, 1e-3, 1e-2],
}
search = GridSearchCV(pipe, grid, cv=KFold(5, shuffle=True, random_state=0)).fit(X)
print(search.best_params_)

results = pd.DataFrame(search.cv_results_["params"]).set_axis(["Order", "Tolerance"], axis=1)
results["score"] = search.cv_results_["mean_test_score"]
scores = results.pivot(index="Order", columns="Tolerance", values="score")
scores.plot(marker="o", ylabel="Mean log density of held-out rows")

# %%
# The order matters far more than the tolerance. The best sieve leaves most cells empty, and keeps
# a few light ones off the diagonal for the men whose rank changed much.

SieveWeightsDisplay.from_estimator(search)

# %%
# The AIC can choose the tolerance instead, in one fit along a path. It prefers a sparser sieve.

best = search.best_estimator_.set_params(dantzigsievemle__tolerance="aic").fit(X)
TolerancePathDisplay.from_estimator(best)
plt.show()
