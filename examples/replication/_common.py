"""What the replication scripts share: their data, their options, replications and tables."""

import argparse
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed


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
    """Return a parser of --replications, --n-jobs and --seed, to which a script adds its own."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--replications", type=int, default=replications, help="samples per design")
    parser.add_argument("--n-jobs", type=int, default=1, help="processes; changes no result")
    parser.add_argument("--seed", type=int, default=0, help="root of all random streams")
    return parser


def replicate(
    experiment: Callable[[np.random.Generator], Any],
    replications: int,
    *,
    seed: int | Sequence[int] = 0,
    n_jobs: int = 1,
    label: str = "",
) -> list[Any]:
    """Return `experiment(rng)` of each replication that did not fail, in order.

    Replication k's generator depends only on `seed` and k. Trouble is reported as by `run_each`.
    """
    seeds = np.random.SeedSequence(seed).spawn(replications)
    return run_each(experiment, list(map(np.random.default_rng, seeds)), n_jobs=n_jobs, label=label)


def run_each(
    function: Callable[[Any], Any], tasks: Sequence[Any], *, n_jobs: int = 1, label: str = ""
) -> list[Any]:
    """Return `function` of each task that did not fail, in order.

    How many failed or warned is printed by kind, after `label`. A task that only warned is kept.
    """
    outcomes = Parallel(n_jobs)(delayed(_attempt)(function, task) for task in tasks)
    results = [result for result, failed, _ in outcomes if not failed]
    counts = Counter(kind for _, _, troubles in outcomes for kind in troubles)
    examples = {kind: text for _, _, troubles in outcomes for kind, text in troubles.items()}
    for kind, count in counts.most_common():
        print(f"[{label}] {count} of {len(tasks)} {kind}, such as: {examples[kind]}", flush=True)
    if not results:
        raise RuntimeError(f"None of the {len(tasks)} replications of {label!r} succeeded.")
    return results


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


def _attempt(function: Callable[[Any], Any], task: Any) -> tuple[Any, bool, dict[str, str]]:
    """Return the result, whether there is none, and a message for each kind of trouble."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(task)
        except (ValueError, ArithmeticError) as error:
            return None, True, {f"failed with {type(error).__name__}": str(error)}
    return result, False, {f"gave {w.category.__name__}": str(w.message) for w in caught}


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.{digits}f}"
    return "" if value is None else str(value)
