"""Warnings about a GARCH fit: one of each kind, however many columns there are."""

import numpy as np

from skcopula._core.screening import name_columns
from skcopula._utils.fitting import warn
from skcopula.exceptions import BoundaryWarning, ConvergenceWarning, IdentificationWarning
from skcopula.margins._garch._search import ColumnFit
from skcopula.margins._garch._terms import GARCHTerms


def warn_of_fits(fits: dict[str, ColumnFit], terms: GARCHTerms, notes: list[str]) -> None:
    """Report the columns that did not converge, ended on a bound, or have no standard errors."""
    if stalled := [column for column, fit in fits.items() if not fit.converged]:
        message = (
            f"The GARCH fit did not converge for {name_columns(stalled)}. Look for outliers and "
            "runs of equal values, raise max_iter, or give other starts in init."
        )
        warn(message, ConvergenceWarning, notes)

    names = terms.names
    bounded: dict[str, list[str]] = {}
    for column, fit in fits.items():
        for k in np.flatnonzero(fit.on_bound):
            name, value = names[k], fit.values[k]
            if k in terms.gammas:
                name, value = f"{names[k - 1]} + {name}", 0.0
            event = "omega is at its floor" if name == "omega" else f"{name} = {value:g}"
            bounded.setdefault(event, []).append(column)
    if bounded:
        events = "; ".join(
            f"{event} in {name_columns(columns)}" for event, columns in bounded.items()
        )
        message = (
            f"GARCH estimates on a bound have no standard error: {events}. "
            "The residuals can still be used."
        )
        if deaf := [column for column, fit in fits.items() if _ignores_shocks(fit, terms)]:
            message += (
                f" But no shock moves the variance of {name_columns(deaf)}: it only drifts, which "
                "says nothing about later rows. To forecast or score those, fit a longer sample."
            )
        elif terms.asymmetric and "alpha = 0" in bounded:
            message += " For stocks alpha = 0 is usual: only falls raise the variance."
        warn(message, BoundaryWarning, notes)

    if flat := [column for column, fit in fits.items() if fit.converged and not fit.identified]:
        message = (
            f"The data do not identify the GARCH parameters of {name_columns(flat)}, whose "
            "standard errors are NaN. Without volatility clustering, the filter can be left out."
        )
        warn(message, IdentificationWarning, notes)


def _ignores_shocks(fit: ColumnFit, terms: GARCHTerms) -> bool:
    reactions = set(terms.variance_names) - {"omega", "beta"}
    return not any(fit.values[terms.names.index(name)] for name in reactions)
