"""The models that Hautsch, Okhrin and Ristig (2014) fit, for the scripts that replicate them."""

from sklearn.pipeline import make_pipeline

from skcopula import IterativeMLE
from skcopula.distributions import StudentT, Weibull
from skcopula.margins import ParametricMargins, VARMAFilter, VMEMFilter


def varma_model(design, **options):
    """Return section 5.1's estimator for a `make_varma_series` design, with its four blocks."""
    masks = {"ar_mask": design.ar_mask, "ma_mask": design.ma_mask}
    margins = make_pipeline(
        VARMAFilter(1, 1, **masks, fit_intercept=False, standardize=False),
        ParametricMargins(StudentT(loc=0, scale=1)),
    )
    return IterativeMLE(margins, blocks=["df", "A", "B", "corr"], **options)


def varma_truth(design):
    """Return the true parameters of that design, by name."""
    size = len(design.df)
    truth = {f"df[x{j}]": df for j, df in enumerate(design.df)}
    for kind in ("A", "B", "corr"):
        truth |= {
            f"{kind}[x{j},x{k}]": design[kind][j, k] for j in range(size) for k in range(size)
        }
    return truth


def vmem_model(copula=None, law=None, **options):
    """Return the estimator of sections 5.2 and 6, with a block for each equation."""
    margins = make_pipeline(VMEMFilter(), ParametricMargins(law or Weibull()))
    return IterativeMLE(margins, copula, **options)
