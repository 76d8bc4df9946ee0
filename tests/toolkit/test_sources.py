"""A public class has a source that `inspect` finds, and a public name in a pickle."""

import importlib
import inspect
import io
import pickle
import pkgutil

import joblib
import pytest

import skcopula

MODULES = [
    importlib.import_module(m.name) for m in pkgutil.iter_modules(skcopula.__path__, "skcopula.")
]
MEMBERS = {name: getattr(m, name) for m in MODULES for name in getattr(m, "__all__", [])}
CLASSES = [member for member in MEMBERS.values() if isinstance(member, type)]


@pytest.mark.parametrize("kind", CLASSES)
def test_source_and_pickle(kind):
    assert f"class {kind.__name__}" in inspect.getsource(kind)
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        stored = pickle.dumps(kind, protocol)
        assert b"._" not in stored
        assert pickle.loads(stored) is kind


def test_joblib_names_the_public_module_too():
    joblib.dump(skcopula.SMM(step=0.2), file := io.BytesIO())
    assert b"skcopula.smm" in file.getvalue()
    assert b"._" not in file.getvalue()
    assert joblib.load(io.BytesIO(file.getvalue())).step == 0.2
