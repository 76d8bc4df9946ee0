"""Backtest one-day value-at-risk on seven banks, and predict one bank from the other six.

The model is refitted at the start of each year on all earlier returns. Within the year only its
filters see the new rows, so every forecast is out of sample. The plot goes to value_at_risk.png.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _common import print_table, read_data
from scipy import stats
from sklearn.pipeline import make_pipeline

from skcopula import SMM, CopulaModel
from skcopula.copulas import FactorCopula
from skcopula.exceptions import BoundaryWarning
from skcopula.margins import EmpiricalMargins, GARCHFilter

LEVELS = (0.01, 0.05)
BANK = "JPM"

# A GJR model of a stock often has alpha = 0, which does its forecasts no harm.
warnings.simplefilter("ignore", BoundaryWarning)
returns = 100 * read_data("oh_patton_banks_prices.csv").drop(columns="SP500").pct_change().dropna()
margins = make_pipeline(GARCHFilter(asymmetric=True, start="continue"), EmpiricalMargins())
model = CopulaModel(margins, SMM(FactorCopula(), random_state=0))

risks, bands = [], []
for year in range(2005, 2011):
    model.fit(returns[returns.index.year < year])
    new = returns[returns.index.year == year]
    for day in range(len(new)):
        seen = new[:day]
        risks.append(model.value_at_risk(level=LEVELS, X=seen, n_paths=20_000, random_state=day))
    bands.append(model.predict_quantile(new, [0.05, 0.95], columns=BANK)[:, :, 0].T)

tested = returns["2005":]
portfolio, risks = tested.mean(axis=1), pd.DataFrame(risks, tested.index, LEVELS)
low, high = np.vstack(bands).T
events = {f"Loss beyond the {a:.0%} value-at-risk": (-portfolio > risks[a], a) for a in LEVELS}
events[f"{BANK} below its conditional 5% quantile"] = (tested[BANK] < low, 0.05)
events[f"{BANK} above its conditional 95% quantile"] = (tested[BANK] > high, 0.05)
print_table(
    f"{len(tested)} days of 2005-2010, out of sample",
    ["", "days", "expected", "rate", "binomial p"],
    [
        [label, hits.sum(), f"{a * len(hits):.0f}", f"{hits.mean():.1%}", test.pvalue]
        for label, (hits, a) in events.items()
        for test in [stats.binomtest(hits.sum(), len(hits), a)]
    ],
)

figure, (top, bottom) = plt.subplots(2, figsize=(9, 7), layout="constrained")
top.plot(portfolio, ".", color="0.5", markersize=3, label="equally weighted portfolio")
for level in LEVELS:
    top.plot(-risks[level], linewidth=1, label=f"minus the {level:.0%} value-at-risk")
crisis = (tested.index >= "2008-08") & (tested.index < "2009-02")
bottom.fill_between(
    tested.index[crisis],
    low[crisis],
    high[crisis],
    alpha=0.3,
    label="90% interval given the others",
)
bottom.plot(tested[BANK][crisis], "k.", label=BANK)
for ax in (top, bottom):
    ax.set_ylabel("Daily return (%)")
    ax.legend(loc="upper left")
figure.savefig("value_at_risk.png", dpi=120)
