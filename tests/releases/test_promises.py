"""Programs and pickles made with any release must work with this version."""

import inspect
import json
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skcopula
from skcopula.exceptions import AccuracyWarning, BoundaryWarning, ConvergenceWarning, DataWarning
from skcopula.model_selection import MonteCarloResult
from tests.releases.record import FOLDER, PublicUnpickler, models, public_signatures

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
every_release = pytest.mark.parametrize("release", sorted(p.stem for p in FOLDER.glob("*.json")))
NORMAL_INTERVAL = np.array([-1.959964, 1.959964])


def promised(release):
    return json.loads((FOLDER / f"{release}.json").read_text())


def stored_models(release):
    return [
        model for model, *_ in PublicUnpickler.loads((FOLDER / f"{release}.pickle").read_bytes())
    ]


def parts_of(model):
    """Return the model and all of our objects among its arguments, however deeply nested."""
    values = [model, *model.get_params().values()]
    return [part for part in values if type(part).__module__.startswith("skcopula")]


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
def test_pickles_show_and_clone_as_new_estimators_do(release):
    for model, (new, _) in zip(stored_models(release), models(), strict=False):
        assert repr(model) == repr(clone(model)) == repr(new)


@every_release
def test_summaries_of_pickles_hold_the_stored_numbers(release):
    for model in stored_models(release):
        summary, known = model.summary(), getattr(model, "_hypotheses", dict)()
        errors = dict(zip(model.params_, np.sqrt(np.diag(model.covariance_)), strict=True))
        assert summary.rows.keys() >= errors.keys()
        for name, error in errors.items():
            row = dict(zip(summary.columns, summary.rows[name], strict=True))
            assert_allclose([row["estimate"], row["std error"]], [model.params_[name], error])
            centre, spread = row.get("corrected", row["estimate"]), row.get("its error", error)
            bounds = known[name].bounds if name in known else (-np.inf, np.inf)
            ends = np.clip(centre + spread * NORMAL_INTERVAL, *bounds)
            assert_allclose([row["2.5%"], row["97.5%"]], ends, 1e-6)


@every_release
def test_pickles_refit_to_their_stored_estimates(release):
    for model, (_, arguments) in zip(stored_models(release), models(), strict=False):
        params, errors = model.params_, model.std_errors_
        with warnings.catch_warnings():  # The recorded models need not suit their data.
            for category in (AccuracyWarning, BoundaryWarning, ConvergenceWarning, DataWarning):
                warnings.simplefilter("ignore", category)
            model.fit(**arguments)
        assert list(model.params_) == list(params)
        for name, value in params.items():
            reach = 0.05 * errors[name] if errors[name] > 0 else 1e-6
            assert model.params_[name] == pytest.approx(value, abs=reach), (model, name)


@every_release
def test_an_argument_newer_than_a_pickle_takes_its_default(release, monkeypatch):
    classes = {type(part) for model in stored_models(release) for part in parts_of(model)}
    for kind in classes:
        monkeypatch.setattr(kind, "__init__", with_new_argument(kind.__init__))
    for model in stored_models(release):
        assert all(part.added == "default" for part in parts_of(model))
        assert repr(clone(model)) == repr(model)
        assert pickle.loads(pickle.dumps(model.set_params(added="given"))).added == "given"


def with_new_argument(old):
    def constructor(self, *args, added="default", **kwargs):
        old(self, *args, **kwargs)
        self.added = added

    known = inspect.signature(old).parameters.values()
    named = [each for each in known if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    added = inspect.Parameter("added", inspect.Parameter.KEYWORD_ONLY, default="default")
    constructor.__signature__ = inspect.Signature([*named, added])
    return constructor


@every_release
def test_saved_studies_open(release):
    study = MonteCarloResult.load(FOLDER / f"{release}.jsonl")
    assert study.statistics()["theta"] == pytest.approx(promised(release)["study"]["theta"])
