"""
Predictions and value-at-risk
=============================

We fit on the years to 2019 and look at 2020, out of sample. The daily prices come with skfolio.
"""

import matplotlib.pyplot as plt
import pandas as pd
from skfolio.datasets import load_sp500_dataset
from sklearn.pipeline import make_pipeline

from skcopula import CopulaModel, PseudoMLE
from skcopula.copulas import StudentCopula
from skcopula.margins import EmpiricalMargins, GARCHFilter

returns = 100 * load_sp500_dataset()[["JPM", "BAC", "CVX", "GE"]].pct_change()
past, new = returns["2010":"2019"], returns["2020-01":"2020-06"]

# %%
# A ``Pipeline`` predicts each cell's median given the rest of its row, on the copula's scale.

pipe = make_pipeline(GARCHFilter(start="continue"), EmpiricalMargins(), PseudoMLE(StudentCopula()))
print(pipe.fit(past).predict(new)[:3].round(2))

# %%
# ``CopulaModel`` takes the same steps, and answers in the data's units.

model = CopulaModel(pipe[:-1], pipe[-1]).fit(past)
low, high = model.predict_quantile(new, [0.05, 0.95], columns="JPM")[:, :, 0]

# %%
# For each day's value-at-risk, the filters move on through the days before it, without a refit.

risks = [model.value_at_risk(level=0.05, X=new[:day], n_paths=10_000) for day in range(len(new))]
risk, portfolio = pd.Series(risks, new.index), new.mean(axis=1)
print(f"Losses beyond the 5% value-at-risk: {(-portfolio > risk).sum()} in {len(risk)} days")

# %%
figure, (top, bottom) = plt.subplots(2, figsize=(8, 6), sharex=True, layout="constrained")
top.fill_between(new.index, low, high, alpha=0.3, label="90% interval given the other three")
top.plot(new["JPM"], "k.", label="JPM")
bottom.plot(portfolio, "k.", label="Equally weighted portfolio")
bottom.plot(-risk, label="Minus the 5% value-at-risk")
for ax in (top, bottom):
    ax.set_ylabel("Daily return (%)")
    ax.legend(loc="upper left")
plt.show()
