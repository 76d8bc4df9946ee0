"""From daily returns to a factor copula, with standard errors, a specification test and a plot."""

from sklearn.pipeline import make_pipeline

from skcopula import SMM
from skcopula.copulas import FactorCopula
from skcopula.datasets import make_copula_returns
from skcopula.margins import EmpiricalMargins, GARCHFilter
from skcopula.plotting import QuantileDependenceDisplay

# Ten years of ten stocks that crash together: their common factor has a long, fat left tail.
truth = {"common.loading": 1.0, "common.skew": -0.5, "inv_df": 0.25}
true_copula = FactorCopula().with_parameters(truth)
returns = make_copula_returns(2500, 10, copula=true_copula, random_state=0)

# Take out each stock's volatility, rank what is left, and match the dependence of the ranks.
pipe = make_pipeline(
    GARCHFilter(asymmetric=True),
    EmpiricalMargins(),
    SMM(FactorCopula(), random_state=0),
)
smm = pipe.fit(returns)[-1]
print(smm.summary())

print(f"\n{'':14}  {'truth':>8}  {'estimate':>8}  95% interval")
for name, (low, high) in smm.conf_int().items():
    print(f"{name:14}  {truth[name]:8.3f}  {smm.params_[name]:8.3f}  [{low:.3f}, {high:.3f}]")

models = {"Fitted factor copula": pipe, "True copula": true_copula}
display = QuantileDependenceDisplay.from_estimator(models, returns, random_state=0)
display.figure_.savefig("quantile_dependence.png", dpi=150)
print("\nSaved quantile_dependence.png")
