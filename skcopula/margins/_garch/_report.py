"""The warning about GARCH estimates on a bound."""

from collections.abc import Sequence

import numpy as np

from skcopula._core.screening import name_columns
from skcopula._utils.fitting import warn
from skcopula.exceptions import BoundaryWarning
from skcopula.margins._blocks import BlockFit
from skcopula.margins._garch._terms import GARCHTerms


def warn_of_bounds(fits: Sequence[BlockFit], terms: GARCHTerms, notes: list[str]) -> None:
    """Give one warning for all the estimates on a bound, however many columns there are."""
    names = terms.names
    bounded: dict[str, list[str]] = {}
    for fit in fits:
        for k in np.flatnonzero(fit.on_bound):
            name, value = names[k], fit.values[k]
            if k in terms.gammas:
                name, value = f"{names[k - 1]} + {name}", 0.0
            event = "omega is at its floor" if name == "omega" else f"{name} = {value:g}"
            bounded.setdefault(event, []).extend(fit.columns)
    if bounded:
        events = "; ".join(
            f"{event} in {name_columns(columns)}" for event, columns in bounded.items()
        )
        message = f"GARCH estimates on a bound have no standard error: {events}."
        if "omega is at its floor" in bounded:
            message += " With omega there the variance can die out: look for runs of equal values."
        else:
            message += " The residuals can still be used."
        if deaf := [fit.columns[0] for fit in fits if _ignores_shocks(fit, terms)]:
            message += (
                f" But no shock moves the variance of {name_columns(deaf)}: it only drifts, which "
                "says nothing about later rows. To forecast or score those, fit a longer sample."
            )
        elif terms.asymmetric and "alpha = 0" in bounded:
            message += " For stocks alpha = 0 is usual: only falls raise the variance."
        warn(message, BoundaryWarning, notes)


def _ignores_shocks(fit: BlockFit, terms: GARCHTerms) -> bool:
    reactions = set(terms.variance_names) - {"omega", "beta"}
    return not any(fit.values[terms.names.index(name)] for name in reactions)
