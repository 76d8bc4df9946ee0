"""A saved study resumes only with the settings that it was run with."""

import json
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest

from skcopula import PseudoMLE
from skcopula.copulas import ClaytonCopula, GaussianCopula
from skcopula.distributions import Normal, StudentT
from skcopula.margins import ParametricMargins
from skcopula.model_selection import MonteCarloResult, monte_carlo
from skcopula.model_selection._settings import describe, settings_of
from tests.releases.record import FOLDER


def generate(rng):
    return rng.normal(size=(60, 32))


def margins(last):
    return {"margins": ParametricMargins([Normal()] * 31 + [last])}


def edit_lines(path, edit):
    entries = (edit(json.loads(line)) for line in path.read_text().splitlines())
    path.write_text("".join(json.dumps(entry) + "\n" for entry in entries if entry))


def as_in_the_first_release(entry):
    entry.get("settings", {}).pop("arguments", None)
    return entry


@pytest.mark.parametrize(
    ("edit", "cause"),
    [(dict, r"\[31\] was Normal and is now StudentT"), (as_in_the_first_release, "other results")],
)
def test_a_change_that_repr_hides_is_refused(tmp_path, edit, cause):
    path = tmp_path / "study.jsonl"
    monte_carlo(generate, margins(Normal()), 1, save=path, random_state=0)
    edit_lines(path, edit)
    with pytest.raises(ValueError, match=cause):
        monte_carlo(generate, margins(StudentT(5)), 2, save=path)
    assert len(monte_carlo(generate, margins(Normal()), 2, save=path).outcomes["margins"]) == 2


@pytest.mark.parametrize(
    "holding",
    [
        GaussianCopula,
        lambda matrix: GaussianCopula(pd.DataFrame(matrix)),
        lambda matrix: GaussianCopula(matrix).sample,
        lambda matrix: partial(print, matrix, end=""),
        lambda matrix: PseudoMLE(init=dict(enumerate(matrix.ravel()))),
    ],
)
def test_every_cell_and_digit_of_a_long_array_counts(holding):
    matrix, changed = np.eye(40), np.eye(40)
    changed[20, 20] += 1e-12
    assert describe(holding(matrix)) == describe(holding(changed))
    assert settings_of(holding(matrix)) != settings_of(holding(changed))
    assert settings_of(holding(matrix)) == settings_of(holding(matrix.copy()))


def test_defaults_are_not_settings():
    assert settings_of(PseudoMLE(tol=PseudoMLE().tol)) == {"": "PseudoMLE"}


def test_a_study_of_the_first_release_resumes(tmp_path):
    path = shutil.copy(FOLDER / "0.1.0.jsonl", tmp_path)
    before = MonteCarloResult.load(path).estimates()["theta"]
    draw = partial(ClaytonCopula(2.0, dim=2).sample, 100)
    study = monte_carlo(draw, PseudoMLE(ClaytonCopula()), len(before) + 1, save=path)
    assert study.estimates()["theta"][:-1].tolist() == before.tolist()


def test_a_lost_settings_line_is_named(tmp_path):
    path = tmp_path / "study.jsonl"
    monte_carlo(generate, margins(Normal()), 1, save=path, random_state=0)
    edit_lines(path, lambda entry: None if "settings" in entry else entry)
    with pytest.raises(ValueError, match="lost the line with its settings"):
        monte_carlo(generate, margins(Normal()), 2, save=path)
    assert len(MonteCarloResult.load(path).outcomes["margins"]) == 1
