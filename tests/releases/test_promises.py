"""Programs and pickles made with any release must work with this version."""

import json

import pytest
from numpy.testing import assert_allclose

import skcopula
from skcopula.model_selection import MonteCarloResult
from tests.releases.record import FOLDER, PublicUnpickler, public_signatures

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
every_release = pytest.mark.parametrize("release", sorted(p.stem for p in FOLDER.glob("*.json")))


def promised(release):
    return json.loads((FOLDER / f"{release}.json").read_text())


def test_this_version_is_recorded_whole():
    assert promised(skcopula.__version__)["signatures"].keys() == public_signatures().keys()
    stored = PublicUnpickler.loads((FOLDER / f"{skcopula.__version__}.pickle").read_bytes())
    assert {type(model).__name__ for model, *_ in stored} == set(skcopula.__all__) - {"SCAD"}


@every_release
def test_signatures_have_only_grown(release):
    current = public_signatures()
    for name, text in promised(release)["signatures"].items():
        assert name in current
        before, now = text.split(), current[name].split()
        positional = [argument for argument in before if argument[0] != "*"]
        assert now[: len(positional)] == positional, name
        assert {a.lstrip("*") for a in before} <= {a.lstrip("*") for a in now}, name


@every_release
def test_pickles_open_and_score_as_they_did(release):
    stored = PublicUnpickler.loads((FOLDER / f"{release}.pickle").read_bytes())
    for model, X, params, method, expected in stored:
        assert model.params_ == params
        assert_allclose(getattr(model, method)(X), expected, atol=1e-4)
        assert str(model.summary())
        if method == "score_samples":
            assert model.sample(2, random_state=0).shape == (2, X.shape[1])


@every_release
def test_saved_studies_open(release):
    study = MonteCarloResult.load(FOLDER / f"{release}.jsonl")
    assert study.statistics()["theta"] == pytest.approx(promised(release)["study"]["theta"])
