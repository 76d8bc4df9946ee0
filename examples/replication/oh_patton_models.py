"""The three copulas of Oh and Patton (2013), and their parameters in the paper's terms."""

from skcopula.copulas import ClaytonCopula, FactorCopula, GaussianCopula

MODELS = {
    "Clayton": ClaytonCopula(),
    "Normal": GaussianCopula("exchangeable"),
    "factor": FactorCopula(),
}
# The paper's Clayton estimators match Kendall's tau, except those that it marks with a star.
KENDALL_MOMENTS = ("kendall", 0.05, 0.10, 0.90, 0.95)

_PAPER_NAMES = {"theta": "kappa", "corr": "rho", "inv_df": "1/nu", "common.skew": "lambda"}


def paper_estimates(fit) -> dict[str, tuple[float, float]]:
    """Return each estimate with its standard error, under the paper's name and in its order."""
    values, errors = fit.params_, fit.std_errors_
    estimates = {}
    if "common.loading" in values:
        loading = values["common.loading"]
        estimates["sigma^2"] = (loading**2, 2 * loading * errors["common.loading"])  # Delta method.
    for ours, theirs in _PAPER_NAMES.items():
        if ours in values:
            estimates[theirs] = (values[ours], errors[ours])
    return estimates
