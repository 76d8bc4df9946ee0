"""
The return to schooling from two samples
========================================

One survey records wages and another schooling, and both record age and the parents' education.
``TwoSampleNPGMM`` estimates from them how the return to a year of schooling varies with age.

The data are those of Card (1995), from the National Longitudinal Survey of Young Men, and come with
linearmodels. They are complete, so we split them in two and can compare with the whole.
"""

import matplotlib.pyplot as plt
import pandas as pd
from linearmodels.datasets import card
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skcopula import TwoSampleNPGMM
from skcopula.model_selection import TwoSampleKFold
from skcopula.plotting import CoefficientCurvesDisplay

parents, controls = ["fatheduc", "motheduc"], ["black", "south", "smsa"]
men = card.load()[["lwage", "educ", "age", "nearc4", *parents, *controls]].dropna()
wages = men.sample(frac=0.5, random_state=0).drop(columns="educ")
schooling = men.drop(index=wages.index, columns="lwage")
stacked = pd.concat([wages, schooling])
X, y = stacked.drop(columns="lwage"), stacked["lwage"]

# %%
# ``TwoSampleKFold`` puts both samples in every fold, and the score is the held-out fit of wages.
# A bandwidth chosen for fit leaves some smoothing bias, for which ``bias_correction`` allows.

model = TwoSampleNPGMM("educ", "age", parents, controls=controls, bias_correction=True)
search = GridSearchCV(model, {"bandwidth": [1.5, 2, 3, 5, 10]}, cv=TwoSampleKFold(5)).fit(X, y)
pd.DataFrame(search.cv_results_)[["param_bandwidth", "mean_test_score", "std_test_score"]]

# %%
# Wide bandwidths score best, so these data ask for little more than straight lines in age.

best = search.best_estimator_
print(best.summary(z=[25, 29, 33]))

# %%
# Each variable is seen for half as many men, and never both for the same man, so the bands are
# wider than those of the complete data.

whole = clone(best).fit(men[X.columns], men["lwage"])
figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
for ax, fit, title in zip(axes, [best, whole], ["Two samples", "Complete data"], strict=True):
    CoefficientCurvesDisplay.from_estimator(fit, coefs="educ", random_state=0, ax=ax)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(title=title, ylabel="Log wage per year of schooling")
    ax.legend(loc="lower center", ncols=2, frameon=False)
plt.show()

# %%
# Parents' education is a strong instrument but a doubtful one, since it may affect wages directly.
# Card's own is a college nearby. In half of the data and at a given age it is far too weak: the fit
# warns, because the first-stage F is below 10.

nearby = clone(best).set_params(instruments="nearc4").fit(X, y)
nearby.first_stage_f([25, 29, 33]).round(1)
