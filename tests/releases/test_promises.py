"""Programs and pickles made with any release must work with this version."""

import json

import pytest
from numpy.testing import assert_allclose

from tests.releases.record import FOLDER, PublicUnpickler, public_signatures

every_release = pytest.mark.parametrize("release", sorted(p.stem for p in FOLDER.glob("*.json")))


@every_release
def test_signatures_have_only_grown(release):
    current = public_signatures()
    for name, text in json.loads((FOLDER / f"{release}.json").read_text()).items():
        assert name in current
        before, now = text.split(), current[name].split()
        positional = [argument for argument in before if argument[0] != "*"]
        assert now[: len(positional)] == positional, name
        assert {a.lstrip("*") for a in before} <= {a.lstrip("*") for a in now}, name


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@every_release
def test_pickles_open_and_score_as_they_did(release):
    stored = PublicUnpickler.loads((FOLDER / f"{release}.pickle").read_bytes())
    for model, X, params, scores in stored:
        assert model.params_ == params
        assert_allclose(model.score_samples(X), scores, atol=1e-4)
        assert type(model).__name__ in str(model.summary())
        assert model.sample(2, random_state=0).shape == (2, X.shape[1])
