"""What the replication scripts share: their data, their options, replications and tables."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.exceptions import FitFailedWarning

from skcopula.model_selection import MonteCarloResult, monte_carlo


def read_data(name: str) -> Any:
    """Return a CSV file of the folder SKCOPULA_DATA as a DataFrame, indexed by any `date`."""
    folder = os.environ.get("SKCOPULA_DATA")
    if not folder:
        sys.exit(
            f"This script needs {name}, which may not be redistributed with skcopula. "
            "Set the environment variable SKCOPULA_DATA to the folder that holds it."
        )
    path = Path(folder) / name
    if not path.is_file():
        sys.exit(f"{path} does not exist. Set SKCOPULA_DATA to the folder that holds {name}.")
    import pandas as pd  # The simulation scripts run without it.

    frame = pd.read_csv(path)
    if "date" in frame:
        frame = frame.set_index(pd.to_datetime(frame.pop("date")))
    return frame


def simulation_parser(description: str | None, replications: int = 100) -> argparse.ArgumentParser:
    """Return a parser of the options of every study, to which a script adds its own."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--replications", type=int, default=replications, help="samples per design")
    parser.add_argument("--n-jobs", type=int, default=1, help="processes; changes no result")
    parser.add_argument("--seed", type=int, default=0, help="root of all random streams")
    parser.add_argument(
        "--save", type=Path, help="a folder to keep replications in and resume from"
    )
    return parser


def run_study(
    options: argparse.Namespace,
    label: str,
    design: Sequence[int],
    generate: Callable[..., Any],
    estimators: Any,
    **more: Any,
) -> MonteCarloResult:
    """Run `monte_carlo` as the `options` say, and print how many replications failed or warned.

    The numbers in `design` set its random streams apart, and `label` names its file.
    """
    name = re.sub(r"[^\w.=-]+", "_", label)
    with warnings.catch_warnings(action="ignore", category=FitFailedWarning):
        result = monte_carlo(
            generate,
            estimators,
            options.replications,
            save=options.save and options.save / f"{name}.jsonl",
            random_state=np.random.SeedSequence([options.seed, *design]),
            n_jobs=options.n_jobs,
            **more,
        )
    for line in result.troubles():
        print(f"[{label}] {line}", flush=True)
    return result


def replicate(
    options: argparse.Namespace,
    label: str,
    design: Sequence[int],
    experiment: Callable[[np.random.Generator], Any],
) -> list[Any]:
    """Run a study whose `experiment(rng)` draws and fits by itself, and return its numbers."""
    study = run_study(options, label, design, lambda rng: rng, {"fit": partial(_run, experiment)})
    return study.records()


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 3
) -> None:
    """Print aligned columns. Floats get `digits` decimals; None and missing cells are blank."""
    lines = [[_cell(value, digits) for value in row] for row in [header, *rows]]
    lines = [line + [""] * (len(header) - len(line)) for line in lines]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    texts = [
        "  ".join([line[0].ljust(first), *map(str.rjust, line[1:], widths)]).rstrip()
        for line in lines
    ]
    rule = "-" * max(map(len, texts))
    print("", title, rule, texts[0], rule, *texts[1:], rule, sep="\n", flush=True)


def beside(ours: float, published: float | None, digits: int = 3) -> str:
    """Return the cell "ours [published]", or ours alone where nothing was published."""
    return f"{ours:.{digits}f}" + ("" if published is None else f" [{published:.{digits}f}]")


def _run(experiment: Callable[..., Any], rng: np.random.Generator, _: np.random.Generator) -> Any:
    return experiment(rng)


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.{digits}f}"
    return "" if value is None else str(value)
