"""How the displays get matplotlib and its axes."""

from typing import Any

# For text that names a column, in which matplotlib would take $...$ for a formula.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def pyplot() -> Any:
    """Import matplotlib's pyplot, which is optional."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "skcopula's plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return pyplot


def axes(ax: Any, figsize: tuple[float, float] | None = None) -> Any:
    """Return `ax`, or if that is None the axes of a new figure, of `figsize` inches if given."""
    return pyplot().subplots(figsize=figsize, layout="constrained")[1] if ax is None else ax


def name_axes(ax: Any, xlabel: str, ylabel: str) -> None:
    """Label both axes with plain text."""
    ax.set_xlabel(xlabel, **PLAIN_TEXT)
    ax.set_ylabel(ylabel, **PLAIN_TEXT)
