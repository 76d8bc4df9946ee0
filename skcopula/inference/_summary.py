"""A fit's table of estimates, as text, HTML or a DataFrame."""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import Any

from skcopula.inference._test_result import TestResult


@dataclass(frozen=True, repr=False)
class Summary:
    """What `summary()` returns. Print it, show it in a notebook, or call `to_frame`.

    Attributes
    ----------
    title : str
    facts : dict
        Sample size, settings and measures of fit, by label.
    columns : list of str
    rows : dict
        For each parameter, its numbers in the order of `columns`. One with no null hypothesis has
        NaN for "null", "z" and "p-value", which prints as a blank.
    tests : list of TestResult
    notes : list of str
        The warnings that the fit gave.
    """

    title: str
    facts: dict[str, Any]
    columns: list[str]
    rows: dict[str, list[float]]
    tests: list[TestResult]
    notes: list[str]

    def to_frame(self) -> Any:
        """Return the table as a pandas DataFrame with a row per parameter."""
        import pandas as pd

        index = pd.Index(list(self.rows), name="parameter")
        return pd.DataFrame(list(self.rows.values()), index=index, columns=self.columns)

    def __repr__(self) -> str:
        table = _aligned(self._cells())
        width = max(72, len(table[0]))
        label_width = max(map(len, self.facts), default=0)
        facts = [f"{label:<{label_width}}  {_shown(fact)}" for label, fact in self.facts.items()]
        remarks = [textwrap.fill(text, width, subsequent_indent="  ") for text in self._remarks()]
        sections = ["\n".join(lines) for lines in (facts, table, remarks) if lines]
        return f"{self.title}\n{'=' * width}\n" + f"\n{'-' * width}\n".join(sections)

    def _repr_html_(self) -> str:
        facts = "".join(_html_row([label, _shown(fact)]) for label, fact in self.facts.items())
        header, *body = self._cells()
        table = _html_row(header, "th") + "".join(map(_html_row, body))
        remarks = "".join(f"<p>{escape(text)}</p>" for text in self._remarks())
        return (
            f"<div><table><caption>{escape(self.title)}</caption>{facts}</table>"
            f"<table>{table}</table>{remarks}</div>"
        )

    def _cells(self) -> list[list[str]]:
        body = [[name, *map(_number, numbers, self.columns)] for name, numbers in self.rows.items()]
        return [["", *self.columns], *body]

    def _remarks(self) -> list[str]:
        return [*map(str, self.tests), *(f"Warning: {note}" for note in self.notes)]


def _number(value: float, column: str) -> str:
    if column in ("z", "p-value", "null") and math.isnan(value):
        return ""
    if column == "null":
        return f"{value:g}"
    if column == "z":
        return f"{value:.2f}"
    if column == "p-value" or value == 0 or 1e-3 <= abs(value) < 1e6:
        return f"{value:.4f}"
    return f"{value:.3e}"


def _shown(fact: Any) -> str:
    return f"{fact:.7g}" if isinstance(fact, float) else str(fact)


def _aligned(cells: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, numbers, widths)]) for name, *numbers in cells
    ]


def _html_row(cells: Iterable[str], tag: str = "td") -> str:
    label, *rest = map(escape, cells)
    return f"<tr><th>{label}</th>{''.join(f'<{tag}>{cell}</{tag}>' for cell in rest)}</tr>"
