"""Keeps the pickles of one release working in the next."""

import functools
import inspect
import sys
from typing import Any, Self

from sklearn.base import BaseEstimator


class Storable(BaseEstimator):
    """The base of every class with constructor arguments that a user may pickle."""

    @functools.wraps(BaseEstimator.set_params)
    def set_params(self, **params: Any) -> Self:
        # scikit-learn would call set_params on whatever owns a nested argument, even on None.
        nested = [key for key in params if "__" in key]
        owners = self.get_params() | params if nested else {}
        for key in nested:
            name = key.partition("__")[0]
            if name in owners and not hasattr(owners[name], "set_params"):
                raise ValueError(
                    f"Cannot set {key}, because {name} is {owners[name]!r} in this "
                    f"{type(self).__name__}. Pass the {name} itself first, as in "
                    f"{type(self).__name__}({name}=...)."
                )
        return super().set_params(**params)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give the arguments that are newer than the pickle their defaults."""
        super().__setstate__(state)
        for ancestor in type(self).__mro__:
            if issubclass(ancestor, Storable) and "__init__" in vars(ancestor):
                for name, argument in inspect.signature(ancestor.__init__).parameters.items():
                    if argument.default is not argument.empty and not hasattr(self, name):
                        setattr(self, name, argument.default)

    def __copy__(self) -> Self:
        """Skip the pickling machinery, since a search makes a copy at every trial value."""
        copied = object.__new__(type(self))
        copied.__dict__.update(vars(self))
        return copied


class _PublicName(str):
    """A class's public module, which as a key of `sys.modules` finds the file that defines it.

    `pickle` writes a class's `__module__`, and `inspect` looks it up to find the source. A plain
    string can serve only one of them.
    """

    private: str

    def __hash__(self) -> int:
        return hash(self.private)

    def __eq__(self, other: object) -> bool:
        return other in (str(self), self.private)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)


def publish(module_name: str) -> None:
    """Make the classes in a module's `__all__` report that module as their own.

    A pickle then names `skcopula.copulas.ClaytonCopula`, and survives the move of a private file.
    """
    module = sys.modules[module_name]
    for name in module.__all__:
        member = getattr(module, name)
        if isinstance(member, type):
            public, line = _PublicName(module_name), vars(member).get("__firstlineno__")
            public.private = getattr(member.__module__, "private", member.__module__)
            member.__module__ = public
            if line is not None:  # From Python 3.13, inspect needs it and a new module drops it.
                member.__firstlineno__ = line  # type: ignore[attr-defined]
