"""
Do the intervals cover?
=======================

Ranks are estimates of the margins, and standard errors that ignore this are too small. A simulation
study shows by how much.
"""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from sklearn.pipeline import make_pipeline

from skcopula import PseudoMLE
from skcopula.copulas import ClaytonCopula
from skcopula.margins import EmpiricalMargins
from skcopula.model_selection import monte_carlo

estimators = {
    kind: make_pipeline(EmpiricalMargins(), PseudoMLE(ClaytonCopula(), covariance=kind))
    for kind in ("rank", "known_margins")
}
generate = partial(ClaytonCopula(2.0, dim=5).sample, 500)
study = monte_carlo(generate, estimators, 300, truth={"theta": 2.0}, random_state=0)
print(study)

# %%
# If a standard error is right, the estimate's miss divided by it is standard normal.

figure, ax = plt.subplots(layout="constrained")
edges = np.linspace(-6, 6, 31)
for kind in estimators:
    z = (study.estimates(kind)["theta"] - 2) / study.std_errors(kind)["theta"]
    ax.hist(z, edges, density=True, alpha=0.5, label=f'covariance="{kind}"')
ax.plot(edges, stats.norm.pdf(edges), "k", label="Standard normal")
ax.set(xlabel="Miss in standard errors", ylabel="Density")
ax.legend()
plt.show()
