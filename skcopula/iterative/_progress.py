"""How far a fit has come: the state that step 1 creates, sweeps extend and a warm start resumes.

The state is a dict of plain data. "values" and "path" list the estimates and the log-likelihood of
each step, and "stalled" names what found no maximum in the last. "alpha" and "slopes" describe the
penalty in step 1, and "plan" the model and the blocks.
"""

from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from skcopula._utils.arrays import IntArray
from skcopula._utils.fitting import warn
from skcopula._utils.parallel import with_progress
from skcopula.exceptions import ConvergenceWarning
from skcopula.iterative._climb import Top
from skcopula.iterative._first_step import first_step
from skcopula.iterative._layout import Layout
from skcopula.iterative._penalties import Penalties
from skcopula.iterative._sweeps import sweeps
from skcopula.joint import Likelihood

State: TypeAlias = dict[str, Any]


def begin(
    model: Likelihood,
    blocks: list[IntArray],
    penalties: Penalties,
    init: Any,
    last: State | None,
    max_iter: int,
) -> State:
    """Return the state after step 1, or the `last` one if it is of the same model and data."""
    start = model.starting_values(model.margins.start, init)
    plan = [model.names, penalties.rules, [block.tolist() for block in blocks]]
    plan += [each.tolist() for each in (penalties.owner, penalties.a, penalties.target)]
    if last is not None and last["plan"][0] == model.names:
        loglik = model.loglik(last["values"][-1])
        if last["plan"] == plan and np.isclose(loglik, last["path"][-1], rtol=1e-12, atol=1e-9):
            if len(last["path"]) > max_iter:
                raise ValueError(
                    f"max_iter={max_iter} is below the {len(last['path'])} steps that warm_start "
                    "goes on from. Raise it, or set warm_start=False."
                )
            return last
        if np.isfinite(loglik):
            start = model.box.clip(last["values"][-1]).clip(*model.limits)
            init = dict(zip(model.names, start.tolist(), strict=True))
    model.cells(start)  # Raises if the starts have no likelihood.
    values, stalled = first_step(model, start, init, penalties)
    return {
        "plan": plan,
        "alpha": penalties.alpha.copy(),
        "slopes": penalties.derivatives(values),
        "values": [values],
        "path": [model.loglik(values)],
        "stalled": stalled,
    }


def go_on(
    model: Likelihood,
    layout: Layout,
    blocks: list[IntArray],
    state: State,
    max_iter: int,
    tol: float | None,
    progress: bool,
) -> State:
    """Return a new state, after as many sweeps as `max_iter` and `tol` allow."""
    values, path, stalled = state["values"].copy(), state["path"].copy(), state["stalled"]
    count = 0 if _has_settled(path, tol) else max_iter - len(path)
    start = Top(values[-1], path[-1], True)
    steps: Any = islice(sweeps(model, layout, blocks, start, tol), count)
    steps = with_progress(steps, count, "Sweeps" if progress else None)
    for top in steps:
        if progress:
            steps.set_postfix(gain=top.loglik - path[-1], refresh=False)
        values.append(top.values)
        path.append(top.loglik)
        stalled = [] if top.converged else ["a block"]
    return state | {"values": values, "path": path, "stalled": stalled}


def judge(state: State, tol: float | None, notes: list[str]) -> bool:
    """Tell whether the fit has converged, and warn if it has not."""
    path, stalled = state["path"], state["stalled"]
    if stalled:
        message = (
            f"Step {len(path)} found no maximum for {' and '.join(stalled)}: the likelihood may "
            "have a kink, or rise to the edge of the valid parameters. Start elsewhere with init, "
            "or choose a simpler model."
        )
    elif tol is None or _has_settled(path, tol):
        return True
    else:
        rise = f", the last of which gained {path[-1] - path[-2]:.3g}" if path[1:] else ""
        message = (
            f"The log-likelihood has not settled after max_iter={len(path)} steps{rise}. Raise "
            "max_iter, or set tol=None to take this step's estimate on purpose."
        )
    warn(message, ConvergenceWarning, notes)
    return False


def _has_settled(path: list[float], tol: float | None) -> bool:
    return tol is not None and len(path) > 1 and path[-1] - path[-2] < tol
