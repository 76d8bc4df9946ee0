"""A sparse VMEM for the realised variances of 21 stock indices, which lie near 1e-5.

It fits them as they are, and again in squared percent, to show that the units do not matter. It
reads oxford_man_medrv_21.csv from the folder SKCOPULA_DATA: a column "date" and one for each index,
from the Oxford-Man Institute's realised library, as in the R package frequencyConnectedness.
"""

import numpy as np
from _common import print_table, read_data
from hautsch_models import vmem_model

from skcopula import SCAD
from skcopula.diagnostics import connectedness
from skcopula.distributions import LogNormal


def main():
    variances = read_data("oxford_man_medrv_21.csv")
    variances = variances[(variances > 0).all(axis=1)]
    fits, rows = [], []
    for factor in (1, 10_000):
        fit = vmem_model(law=LogNormal(), penalty=SCAD(), covariance=None).fit(factor * variances)
        links = sum(fit.params_[name] > 0 for name in fit.alpha_)
        loglik = fit.loglik_ + variances.size * np.log(factor)
        rows.append([factor, fit.converged_, fit.n_iter_, links, loglik, connectedness(fit).total])
        fits.append(fit.margins_[0])
    header = ["factor", "converged", "steps", "links", "log-likelihood, unscaled", "connectedness"]
    print_table(f"{len(variances)} days without a gap or a zero", header, rows, digits=4)
    gap = max(np.abs(fits[0].A_ - fits[1].A_).max(), np.abs(fits[0].B_ - fits[1].B_).max())
    print(f"The two fits' A and B differ by at most {gap:.1e}.")


if __name__ == "__main__":
    main()
