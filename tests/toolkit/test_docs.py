"""The code in the docstrings, the README and the manual runs."""

import doctest
import importlib
import pkgutil
import re
import textwrap
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import skcopula
from skcopula.datasets import make_copula_returns

ROOT = Path(__file__).parents[2]
PAGES = sorted((ROOT / "doc").glob("*.rst"))
BLOCK = re.compile(r"(^\.\. not run.*\n\n)?^\.\. code-block:: python\n((?:\n| +.*\n)+)", re.M)

# Examples use default settings on small samples, where an estimate can end on a bound.
pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


def public_members():
    packages = pkgutil.iter_modules(skcopula.__path__, "skcopula.")
    modules = [skcopula, *(importlib.import_module(package.name) for package in packages)]
    return {name: getattr(m, name) for m in modules for name in getattr(m, "__all__", [])}


MEMBERS = public_members()


@pytest.fixture(autouse=True)
def _sandbox(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "name", [n for n, m in MEMBERS.items() if ">>>" in m.__doc__ and n != "ConvergenceWarning"]
)
def test_docstring(name):
    test = doctest.DocTestParser().get_doctest(
        textwrap.dedent(MEMBERS[name].__doc__), {name: MEMBERS[name]}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert tried
    assert not failed


def test_readme(capsys):
    prices = pd.DataFrame(1 + make_copula_returns(500, 3, random_state=0) / 100).cumprod()
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    exec(code, {"prices": prices})
    assert "J-test" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.stem
)
def test_manual(page):
    names = {"__name__": "__main__"}
    for is_skipped, code in BLOCK.findall(page.read_text("utf-8")):
        compiled = compile(textwrap.dedent(code), page.name, "exec")
        if not is_skipped:
            exec(compiled, names)
    assert len(names) > 2


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r"^    (\w+)$", (ROOT / "doc" / "api.rst").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(MEMBERS)
