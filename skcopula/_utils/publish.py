"""Keeps private module paths out of pickles."""

import sys


def publish(module_name: str) -> None:
    """Make the classes in a module's `__all__` report that module as their own.

    A pickle then names `skcopula.copulas.ClaytonCopula`, and survives the move of a private file.
    """
    module = sys.modules[module_name]
    for name in module.__all__:
        member = getattr(module, name)
        if isinstance(member, type):
            member.__module__ = module_name
