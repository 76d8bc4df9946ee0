"""The rules of doc/architecture.rst that import-linter cannot express."""

import ast
import importlib
from pathlib import Path

import pytest

import skcopula
from skcopula._core.parts import Part
from skcopula.copulas import Copula
from skcopula.distributions import Distribution
from skcopula.margins import Margin

SOURCE = Path(skcopula.__file__).parent
METHODS = ["smm", "likelihood", "sieve", "iterative", "npgmm", "panel", "joint", "inference"]
BASES = (Copula, Distribution, Margin)


def descendants(base):
    children = [child for child in base.__subclasses__() if child.__module__.startswith("skcopula")]
    return {*children, *(other for child in children for other in descendants(child))}


def private_imports(code, package):
    """List what the code of a package imports from the private modules of others."""
    found = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            found += [(prefix + alias.name).split(".") for alias in node.names]
    return [
        ".".join(parts)
        for parts in found
        if parts[0] == "skcopula"
        and parts[1:2] not in ([package], ["_core"], ["_utils"])
        and any(part.startswith("_") and not part.endswith("__") for part in parts[2:])
    ]


def class_tests(code):
    """List the concrete parts whose class the code asks for."""
    concrete = {part.__name__ for base in BASES for part in descendants(base)}
    asked = []
    for node in ast.walk(ast.parse(code)):
        is_call = isinstance(node, ast.Call) and ast.unparse(node.func).startswith(
            ("isin", "issub")
        )
        if is_call or isinstance(node, ast.Compare | ast.MatchClass):
            asked += [inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)]
    return sorted(concrete.intersection(asked))


def test_the_checks_find_what_they_look_for():
    assert private_imports("from skcopula.margins._base import Margin", "joint")
    assert private_imports("from skcopula.margins import _base", "joint")
    assert private_imports("import skcopula.margins._garch._filter", "joint")
    assert not private_imports("from skcopula.joint._chain import hook", "joint")
    assert class_tests("isinstance(step, GARCHFilter | int)") == ["GARCHFilter"]
    assert class_tests("type(copula) is VineCopula") == ["VineCopula"]


def test_no_package_imports_the_private_modules_of_another():
    found = {
        str(path): private_imports(path.read_text("utf-8"), path.relative_to(SOURCE).parts[0])
        for path in SOURCE.rglob("*.py")
    }
    assert len(found) > 100
    assert not {path: names for path, names in found.items() if names}


@pytest.mark.parametrize("package", METHODS)
def test_no_method_asks_for_the_class_of_a_part(package):
    found = {p.name: class_tests(p.read_text("utf-8")) for p in (SOURCE / package).rglob("*.py")}
    assert found
    assert not {path: names for path, names in found.items() if names}


def test_no_built_in_part_loses_a_shortcut_of_its_parent():
    """Replacing `logpdf` alone brings back the slow defaults, which no other test would notice."""
    importlib.import_module("skcopula.diagnostics")
    lost = [
        f"{part.__name__}.{name}"
        for base in BASES
        for part in descendants(base)
        for name in base._shortcuts
        if issubclass(part, Part) and vars(part).get(name, ...) is getattr(base, name)
    ]
    assert not lost
