"""Table 5.3 of Mayer and Wied (2022): eight factor copulas for 43 stocks, with and without gold.

The folder SKCOPULA_DATA must hold two files of daily prices, each with a column "date":
mayer_wied_43_prices.csv, the adjusted closes of the firms of Table 5.1 in its order, and
gold_london_pm.csv, the London afternoon fixing.
"""

import argparse

import numpy as np
from _common import beside, print_table, read_data
from sklearn.pipeline import make_pipeline

from skcopula import SMM, FactorCovariateSMM
from skcopula.copulas import FactorCopula, LatentFactor, ObservedFactor
from skcopula.margins import EmpiricalMargins, GARCHFilter, LogAbs

SECTOR_SIZES = {"pharma": 13, "finance": 11, "oil": 11, "transport": 8}
GROUPS = [sector for sector, size in SECTOR_SIZES.items() for _ in range(size)]
WEIGHTINGS = ("identity", "efficient")

FACTORS = {
    "A1": [("market", LatentFactor())],
    "A2": [("market", LatentFactor(by_group=True))],
    "A3": [
        ("market", LatentFactor()),
        ("sector", LatentFactor("t", by_group=True, per_group=True)),
    ],
    "A4": [
        ("market", LatentFactor(by_group=True)),
        ("sector", LatentFactor("t", by_group=True, per_group=True)),
    ],
    "B1": [("market", LatentFactor(by_group=True)), ("gold", ObservedFactor())],
    "B2": [("sector", LatentFactor(by_group=True, per_group=True)), ("gold", ObservedFactor())],
    "B3": [("market", LatentFactor("t", by_group=True)), ("gold", ObservedFactor(by_group=True))],
    "B4": [
        ("sector", LatentFactor("t", by_group=True, per_group=True)),
        ("gold", ObservedFactor(by_group=True)),
    ],
}

# Each parameter's estimate and standard error under identity weights, then under efficient ones.
PAPER = {
    "A1": {
        "market.skew": (-0.2207, 0.0320, -0.2172, 0.0334),
        "inv_df": (0.1740, 0.0368, 0.1596, 0.0384),
        "market.loading": (0.8497, 0.0216, 0.8282, 0.0200),
    },
    "A2": {
        "market.skew": (-0.1782, 0.0300, -0.1563, 0.0283),
        "inv_df": (0.0749, 0.0263, 0.0689, 0.0250),
        "market.loading[pharma]": (0.9655, 0.0246, 0.9217, 0.0206),
        "market.loading[finance]": (1.8174, 0.0581, 1.7402, 0.0395),
        "market.loading[oil]": (1.2697, 0.0339, 1.2995, 0.0279),
        "market.loading[transport]": (1.2467, 0.0366, 1.1851, 0.0287),
    },
    "A3": {
        "market.skew": (-0.3652, 0.1726, -0.2687, 0.1168),
        "inv_df": (0.1200, 0.0372, 0.1205, 0.0340),
        "market.loading": (0.8751, 0.1258, 0.8449, 0.1335),
        "sector.loading[pharma]": (0.4007, 0.2775, 0.3744, 0.2956),
        "sector.loading[finance]": (1.5668, 0.0994, 1.5200, 0.0891),
        "sector.loading[oil]": (0.9156, 0.1302, 0.9470, 0.1210),
        "sector.loading[transport]": (0.8729, 0.1355, 0.8151, 0.1421),
    },
    "A4": {
        "market.skew": (-0.2780, 0.0976, -0.2730, 0.0926),
        "inv_df": (0.1119, 0.0418, 0.1133, 0.0393),
        "market.loading[pharma]": (0.9121, 0.1308, 0.8632, 0.1155),
        "market.loading[finance]": (1.3347, 0.2905, 1.3255, 0.2409),
        "market.loading[oil]": (0.9557, 0.2003, 0.9657, 0.1860),
        "market.loading[transport]": (1.0764, 0.2046, 1.0130, 0.1559),
        "sector.loading[pharma]": (0.2747, 0.4178, 0.3414, 0.2795),
        "sector.loading[finance]": (1.2292, 0.3208, 1.1235, 0.2813),
        "sector.loading[oil]": (0.8182, 0.2173, 0.8397, 0.2027),
        "sector.loading[transport]": (0.6090, 0.3404, 0.6121, 0.2515),
    },
    "B1": {
        "market.skew": (-0.0976, 0.0517, -0.1175, 0.0460),
        "inv_df": (0.1155, 0.0515, 0.0949, 0.0428),
        "market.loading[pharma]": (0.6043, 0.0724, 0.6081, 0.0695),
        "market.loading[finance]": (1.6260, 0.0581, 1.5912, 0.0497),
        "market.loading[oil]": (1.0245, 0.0594, 1.0750, 0.0501),
        "market.loading[transport]": (0.9903, 0.0611, 0.9550, 0.0548),
        "gold.loading": (0.6538, 0.0557, 0.6227, 0.0556),
    },
    "B2": {
        "sector.skew": (-0.0788, 0.0467, -0.0560, 0.0428),
        "inv_df": (0.1378, 0.0512, 0.1212, 0.0424),
        "sector.loading[pharma]": (0.6028, 0.0680, 0.5824, 0.0632),
        "sector.loading[finance]": (1.6364, 0.0588, 1.6022, 0.0478),
        "sector.loading[oil]": (1.0197, 0.0572, 1.0591, 0.0468),
        "sector.loading[transport]": (0.9901, 0.0571, 0.9387, 0.0495),
        "gold.loading": (0.6419, 0.0510, 0.6253, 0.0489),
    },
    "B3": {
        "inv_df": (0.1561, 0.0694, 0.1548, 0.0643),
        "market.loading[pharma]": (0.5570, 0.0638, 0.5389, 0.0612),
        "market.loading[finance]": (1.4083, 0.1208, 1.3771, 0.1065),
        "market.loading[oil]": (0.9353, 0.0813, 0.9544, 0.0725),
        "market.loading[transport]": (0.8504, 0.0852, 0.8275, 0.0846),
        "gold.loading[pharma]": (0.6666, 0.0487, 0.6512, 0.0441),
        "gold.loading[finance]": (0.9378, 0.1384, 0.9432, 0.1169),
        "gold.loading[oil]": (0.7151, 0.0814, 0.7442, 0.0699),
        "gold.loading[transport]": (0.7675, 0.0769, 0.7412, 0.0710),
    },
    "B4": {
        "inv_df": (0.1556, 0.0662, 0.1498, 0.0597),
        "sector.loading[pharma]": (0.5613, 0.0634, 0.5298, 0.0608),
        "sector.loading[finance]": (1.4243, 0.1350, 1.3509, 0.1226),
        "sector.loading[oil]": (0.9404, 0.0796, 0.9792, 0.0783),
        "sector.loading[transport]": (0.8521, 0.0857, 0.8324, 0.0797),
        "gold.loading[pharma]": (0.6619, 0.0486, 0.6613, 0.0457),
        "gold.loading[finance]": (0.9598, 0.1516, 0.9839, 0.1259),
        "gold.loading[oil]": (0.7084, 0.0851, 0.7246, 0.0822),
        "gold.loading[transport]": (0.7779, 0.0746, 0.7345, 0.0732),
    },
}
# J and its p-value, in the same order.
PAPER_J = {
    "A1": (0.4961, 0.0030, 15.7855, 0.0030),
    "A2": (9.8333, 0.0340, 34.4458, 0.0025),
    "A3": (6.2357, 0.1940, 25.6570, 0.0189),
    "A4": (4.6589, 0.0100, 25.7659, 0.0041),
    "B1": (4.3537, 0.3350, 22.2472, 0.0516),
    "B2": (4.7058, 0.2680, 23.5429, 0.0356),
    "B3": (3.9102, 0.0925, 21.8012, 0.0260),
    "B4": (4.1245, 0.0805, 22.1737, 0.0225),
}


def prepare(stock_prices, gold_prices):
    """Return the ranks of the stocks' residuals (equations 5.28, 5.29), and gold's returns."""
    prices = stock_prices.join(gold_prices, how="inner").dropna()
    returns = 100 * np.log(prices).diff().dropna()
    gold = returns[gold_prices.columns]
    margins = make_pipeline(GARCHFilter(asymmetric=True, distribution="skewt"), EmpiricalMargins())
    margins.set_output(transform="pandas")
    return margins.fit_transform(returns[stock_prices.columns], garchfilter__exog=gold), gold


def fit(specification, U, gold, **options):
    """Fit one column of the table. `options` go to the estimator."""
    copula = FactorCopula(FACTORS[specification], groups=GROUPS)
    options = {"pairs": "all" if specification == "A1" else "within", **options}
    if specification.startswith("A"):
        return SMM(copula, **options).fit(U)
    volatility = GARCHFilter(ar=0, fit_intercept=False, asymmetric=True, distribution="skewt")
    smm = FactorCovariateSMM(
        copula, factor_filter=make_pipeline(volatility, LogAbs()), factor_lag=1, **options
    )
    return smm.fit(U, factors=gold)


def report(specification, weighting, smm, U):
    columns = slice(0, 2) if weighting == "identity" else slice(2, 4)
    rows = []
    for name, published in PAPER[specification].items():
        estimate, error = published[columns]
        ours = smm.params_[name]
        distance = f"{(ours - estimate) / error:+.2f}"
        rows.append([name, beside(ours, estimate), beside(smm.std_errors_[name], error), distance])
    j, pvalue = PAPER_J[specification][columns]
    rows += [["J", beside(smm.j_test_.statistic, j)], ["p", beside(smm.j_test_.pvalue, pvalue)]]
    print_table(
        f"{specification}, {weighting} weights, T = {smm.n_samples_} [paper, T = 1461]",
        ["", "estimate", "standard error", "gap in the paper's errors"],
        rows,
    )
    between = np.not_equal.outer(GROUPS, GROUPS)
    model = np.broadcast_to(smm.copula_.spearman_rho(), between.shape)
    data = U.corr(method="spearman").to_numpy()
    print(
        f"Mean Spearman's rho between sectors: {model[between].mean():.3f} in the copula, "
        f"{data[between].mean():.3f} in the data"
    )
    for message in smm.warnings_:
        print(f"Warning: {message}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--specifications", nargs="+", choices=list(FACTORS), default=list(FACTORS))
    parser.add_argument("--weightings", nargs="+", choices=WEIGHTINGS, default=WEIGHTINGS)
    parser.add_argument("--n-bootstrap", type=int, default=2000, help="resamples per fit")
    parser.add_argument("--seed", type=int, default=0, help="seed of the draws and the bootstrap")
    arguments = parser.parse_args()
    U, gold = prepare(read_data("mayer_wied_43_prices.csv"), read_data("gold_london_pm.csv"))
    options = {"n_bootstrap": arguments.n_bootstrap, "random_state": arguments.seed}
    for specification in arguments.specifications:
        for weighting in arguments.weightings:
            smm = fit(specification, U, gold, weighting=weighting, **options)
            report(specification, weighting, smm, U)


if __name__ == "__main__":
    main()
