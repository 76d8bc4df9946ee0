"""Slopes beside linearmodels', and CD and scaled LM beside those of R's plm, on Grunfeld's data.

The data of Grunfeld (1958) come with statsmodels. plm's version lacks American Steel.
"""

from _common import beside, print_table
from linearmodels import PanelOLS, RandomEffects
from statsmodels.datasets import grunfeld

from skcopula import WaldIndependenceTest

# pcdtest(inv ~ value + capital, ...) for the within model: CD, and scaled LM.
PLM = {"entity": (4.6612, 21.222), "two-way": (0.1162, None)}


def peer_slopes(X, y, effects):
    X = X.assign(constant=1.0)
    if effects == "random":
        return RandomEffects(y, X).fit().params.iloc[:2]
    by_unit, by_period = effects in ("entity", "two-way"), effects in ("time", "two-way")
    return PanelOLS(y, X, entity_effects=by_unit, time_effects=by_period).fit().params.iloc[:2]


def main():
    data = grunfeld.load_pandas().data.query("firm != 'American Steel'")
    data = data.astype({"year": int}).set_index(["firm", "year"])
    X, y, rows = data[["value", "capital"]], data["invest"], []
    for effects in ("none", "entity", "time", "two-way", "random"):
        test = WaldIndependenceTest(effects=effects, random_state=0).fit(X, y)
        slopes = map(beside, test.coef_, peer_slopes(X, y, effects), (6, 6))
        cd, lm = PLM.get(effects, (None, None))
        classical = beside(test.cd_test_.statistic, cd, 4), beside(test.lm_test_.statistic, lm)
        rows.append([effects, *slopes, *classical, test.autocorrelation_, test.pvalue_])
    header = ["effects", "value", "capital", "CD", "scaled LM", "autocorrelation", "Wald p-value"]
    print_table("Investment of 10 firms, 1935-1954 [linearmodels or plm]", header, rows)


if __name__ == "__main__":
    main()
