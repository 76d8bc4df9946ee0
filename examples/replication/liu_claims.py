"""Liu's (2014) Table 2.1: one gamma law for the claims of 29 Massachusetts towns in two years.

It reads mass_bodily_injury.csv from the folder SKCOPULA_DATA, with the columns TOWNCODE, YEAR and
AC (average claims). The data are Frees and Wang's (2005), from the R package CASdatasets.
"""

import argparse
import warnings

from _common import beside, print_table, read_data

from skcopula import QMLE, DantzigSieveMLE, FullMLE, SieveMLE
from skcopula.copulas import StudentCopula
from skcopula.distributions import Gamma
from skcopula.exceptions import DataWarning
from skcopula.margins import ParametricMargins

MARGINS = ParametricMargins(Gamma(), shared=True)
ORDER = 8
SIEVES = {"SMLE": SieveMLE, "DS-SMLE": DantzigSieveMLE}
# The shape and its error, the scale and its error, and the log-likelihood.
PUBLISHED = {
    "QMLE": (14.7561, 4.4702, 9.7020, 2.9080, -290.8190),
    "t copula": (15.0103, 4.3306, 9.6806, 2.8499, -266.3389),
    "SMLE": (15.7039, 3.1607, 9.2871, 2.1433, -271.5390),
    "DS-SMLE": (15.0344, 3.4653, 9.7482, 2.4846, -271.7004),
}


def row(name, fit, note=""):
    ours = [part[key] for key in ("shape", "scale") for part in (fit.params_, fit.std_errors_)]
    pairs = zip([*ours, fit.loglik_], PUBLISHED[name], strict=True)
    return [f"{name} {note}", *(beside(*pair, 4) for pair in pairs)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n-bootstrap", type=int, default=200, help="resamples for the sieves")
    parser.add_argument("--seed", type=int, default=0, help="of the bootstrap")
    options = parser.parse_args()
    claims = read_data("mass_bodily_injury.csv")
    X = claims.pivot(index="TOWNCODE", columns="YEAR", values="AC")[[1995, 1997]].to_numpy()

    rows = [
        row("QMLE", QMLE(MARGINS).fit(X)),
        row("t copula", FullMLE(MARGINS, StudentCopula()).fit(X)),
    ]
    warnings.filterwarnings("ignore", "29 rows are too few", DataWarning)  # Said once, below.
    resampling = {"n_bootstrap": options.n_bootstrap, "random_state": options.seed}
    for name, estimator in SIEVES.items():
        for kind in ("sandwich", "opg", "bootstrap"):
            fit = estimator(MARGINS, order=ORDER, covariance=kind, **resampling).fit(X)
            rows.append(row(name, fit, f"({fit.support_.sum()} weights, {kind})"))
    header = ["", "Shape", "Error", "Scale", "Error", "Log-likelihood"]
    print_table(f"Table 2.1, with sieves of order {ORDER} and the thesis in []", header, rows)
    for criterion in ("aic", "bic"):
        order = SieveMLE(MARGINS, order=criterion).fit(X).order_[0]
        print(f"The {criterion.upper()} chooses order {order}.")
    print("The sieves warn that 29 rows are too few for reliable standard errors.")


if __name__ == "__main__":
    main()
