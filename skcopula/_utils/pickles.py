"""Keeps the pickles of one release working in the next."""

import inspect
import sys
from typing import Any, Self

from sklearn.base import BaseEstimator


class Storable(BaseEstimator):
    """The base of every class with constructor arguments that a user may pickle."""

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


def publish(module_name: str) -> None:
    """Make the classes in a module's `__all__` report that module as their own.

    A pickle then names `skcopula.copulas.ClaytonCopula`, and survives the move of a private file.
    """
    module = sys.modules[module_name]
    for name in module.__all__:
        member = getattr(module, name)
        if isinstance(member, type):
            member.__module__ = module_name
