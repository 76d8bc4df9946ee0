"""Fits the steps of margins one after another, as the start of a joint likelihood."""

from typing import Any

from skcopula._core.sample import Sample
from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula.exceptions import ConvergenceWarning
from skcopula.joint._block import Block
from skcopula.joint._chain import MarginChain, fit_margins
from skcopula.joint._likelihood import Likelihood
from skcopula.joint._margin_term import MarginTerm
from skcopula.margins import ParametricMargins

_PROTOCOL = ("free_parameters", "with_parameters", "log_jacobian")
_MAX_ITER, _TOL = 500, 1e-3


def fit_steps(margins: Any, sample: Sample) -> MarginTerm:
    """Fit each step by its own rule. A distribution that follows a filter is standardised."""
    margins = ParametricMargins() if margins is None else margins
    for step in MarginChain.of(margins).steps or [margins]:
        if getattr(step, "_is_by_ranks", False) or not all(hasattr(step, m) for m in _PROTOCOL):
            raise ValueError(
                f"margins must have a likelihood, and {step!r} has none. Use ParametricMargins, or "
                f"steps of your own with {', '.join(_PROTOCOL)}. For empirical margins, use "
                "CopulaModel."
            )
    return MarginTerm(fit_margins(margins, sample, standardize=True)[0], sample)


def first_stage(margins: Any, sample: Sample, notes: list[str]) -> tuple[MarginTerm, Array]:
    """Return the fitted steps, and the values that are best under independence."""
    term = fit_steps(margins, sample)
    said = (note for step in term.chain.steps for note in getattr(step, "warnings_", []))
    notes += [f"First stage: {note}" for note in dict.fromkeys(said)]
    if not term.filters:  # The step's own fit was then that maximum.
        return term, term.start
    likelihood = Likelihood(term)
    values = likelihood.checked(term.start)
    for group in term.groups():
        block = Block(likelihood, values, group)
        found = block.climb(_MAX_ITER, _TOL)
        values = block.values(found.point)
        if not found.converged:
            message = (
                f"The first stage stopped about {found.distance:.2g} standard errors from a "
                "maximum under independence. Give other starts in init, or simplify the margins."
            )
            warn(message, ConvergenceWarning, notes)
    return term, values
