"""
Choosing a copula by grid search
================================

``score`` is the mean log density of held-out rows, so scikit-learn's searches compare families with
any number of parameters. The two banks' daily prices come with skfolio.
"""

import matplotlib.pyplot as plt
import pandas as pd
from skfolio.datasets import load_sp500_dataset
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from skcopula import PseudoMLE, copulas
from skcopula.diagnostics import goodness_of_fit_test
from skcopula.margins import EmpiricalMargins, GARCHFilter
from skcopula.plotting import CopulaDensityDisplay

returns = load_sp500_dataset().loc["2005":"2019", ["BAC", "JPM"]].pct_change().dropna()

# %%
# With ``start="continue"`` each test fold begins at the volatility where its training rows ended.

families = {
    "Gaussian": copulas.GaussianCopula(),
    "Student": copulas.StudentCopula(),
    "Clayton": copulas.ClaytonCopula(),
    "Gumbel": copulas.GumbelCopula(),
    "Survival Gumbel": copulas.GumbelCopula(rotation=180),
    "Frank": copulas.FrankCopula(),
}
pipe = make_pipeline(GARCHFilter(start="continue"), EmpiricalMargins(), PseudoMLE())
search = GridSearchCV(pipe, {"pseudomle__copula": [*families.values()]}, cv=TimeSeriesSplit(3))
search.set_params(refit=False).fit(returns)
scores = pd.Series(search.cv_results_["mean_test_score"], index=[*families]).sort_values()

# %%
# The best of a list may still be wrong, so test it.

U = pipe[:-1].set_output(transform="pandas").fit_transform(returns)
best = PseudoMLE(families[scores.idxmax()]).fit(U)
print(best.summary())
print(goodness_of_fit_test(best, U, n_bootstrap=99, random_state=0))

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
scores.plot.barh(ax=left, xlabel="Held-out mean log density")
CopulaDensityDisplay.from_estimator(best, U, scale="normal", ax=right)
plt.show()
