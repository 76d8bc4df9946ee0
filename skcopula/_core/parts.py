"""What copulas, distributions and margins share: formulas of their own in place of the defaults."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar, cast

from skcopula._core.coordinates import Coordinates, Parameter
from skcopula._utils.pickles import Storable

Method = TypeVar("Method", bound=Callable[..., Any])


class Part(Storable):
    """Base of the three kinds of part.

    Each kind lists its `_shortcuts`: the members that have a slow but general default, with the
    methods that each must agree with. A subclass inherits a shortcut unless it replaces one of
    those methods, in which case the inherited formula would be wrong and the default returns.
    """

    _shortcuts: ClassVar[Mapping[str, Sequence[str]]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        kind = _author(cls, "_shortcuts")
        for name, methods in cls._shortcuts.items():
            if is_outdated(cls, name, methods, kind):
                setattr(cls, name, getattr(kind, name))

    def _search_coordinates(self, parameters: Sequence[Parameter]) -> Coordinates:
        """Return the box in which to search for some of the free parameters."""
        return Coordinates(parameters)


def is_outdated(cls: type, name: str, methods: Iterable[str], kind: type | None = None) -> bool:
    """Tell whether one of `methods` was replaced after the member `name` was written for it."""
    author = _author(cls, name) or cls
    return any(_author(author, m) not in (_author(cls, m), kind, None) for m in methods)


def with_checks(check: Callable[..., Any]) -> Callable[[Method], Method]:
    """Make a method run as `check(formula, self, ...)`, in a way that `unchecked` can undo."""

    def decorate(formula: Method) -> Method:
        @functools.wraps(formula)
        def method(self: Any, *args: Any, **kwargs: Any) -> Any:
            return check(formula, self, *args, **kwargs)

        vars(method)["formula"] = formula
        return cast(Method, method)

    return decorate


def unchecked(method: Any) -> Callable[..., Any]:
    """Return a bound method without its checks, which can cost more than its formula."""
    formula = getattr(method, "formula", None)
    return method if formula is None else functools.partial(formula, method.__self__)


def _author(cls: type, name: str) -> type | None:
    return next((ancestor for ancestor in cls.__mro__ if name in vars(ancestor)), None)
