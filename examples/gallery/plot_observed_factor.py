"""
Sectors, with oil as an observed factor
=======================================

Mayer and Wied (2022) let an observed series be one of a copula's factors. Here every sector loads
on a latent market, and energy stocks also on the oil price. The stock prices come with skfolio. The
West Texas Intermediate price, from the US Energy Information Administration, comes with arch.
"""

import matplotlib.pyplot as plt
from arch.data import wti
from skfolio.datasets import load_sp500_dataset
from sklearn.pipeline import make_pipeline

from skcopula import FactorCovariateSMM
from skcopula.copulas import FactorCopula, LatentFactor, ObservedFactor
from skcopula.dependence import spearman_rho
from skcopula.margins import ARFilter, EmpiricalMargins, GARCHFilter

sectors = {
    **dict.fromkeys(["CVX", "XOM", "RRC"], "energy"),
    **dict.fromkeys(["JNJ", "MRK", "PFE"], "health"),
    **dict.fromkeys(["KO", "PEP", "PG"], "staples"),
}
prices = load_sp500_dataset()[[*sectors]].join(wti.load().set_axis(["oil"], axis=1))
returns = 100 * prices["2011":"2018"].dropna().pct_change().dropna()
margins = make_pipeline(GARCHFilter(), EmpiricalMargins()).set_output(transform="pandas")
U = margins.fit_transform(returns[[*sectors]])

# %%
# The factor is the residual of an autoregression for oil. Moments between the sectors tell the
# energy stocks' two loadings apart.

copula = FactorCopula(
    [("market", LatentFactor(by_group=True)), ("oil", ObservedFactor(groups=["energy"]))],
    groups=sectors,
)
smm = FactorCovariateSMM(
    copula, factor_filter=ARFilter(), pairs="within_between", n_bootstrap=300, random_state=0
)
print(smm.fit(U, factors=returns[["oil"]]).summary())

# %%
# The moments use oil's distribution and not its timing, so they do not show that oil is the cause.
# The picture shows what the model leaves out: it treats a sector's stocks as alike, and gives the
# other two sectors no factor of their own.

figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
tables = {"Data": spearman_rho(U), "Fitted copula": smm.copula_.spearman_rho()}
for ax, (title, rho) in zip(axes, tables.items(), strict=True):
    image = ax.imshow(rho, vmin=0, vmax=1, cmap="Blues")
    ax.set_xticks(range(len(sectors)), sectors, rotation=90)
    ax.set_yticks(range(len(sectors)), sectors)
    ax.set_title(title)
figure.colorbar(image, ax=axes, label="Spearman's rho")
plt.show()
