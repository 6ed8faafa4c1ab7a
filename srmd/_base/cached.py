"""`functools.cached_property` without its lock, which in Python 3.11 costs more than many properties do."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class cached(Generic[T]):
    def __init__(self, function: Callable[[Any], T]) -> None:
        self.function, self.name, self.__doc__ = function, function.__name__, function.__doc__

    def __get__(self, instance: Any, owner: Any = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self.name] = self.function(instance)
        return value


def altered(original: Any, changes: dict[str, Any]) -> Any:
    """`dataclasses.replace`, several times quicker. What was cached is left behind."""
    other = object.__new__(type(original))
    other.__dict__.update(
        {name: original.__dict__[name] for name in original.__dataclass_fields__}, **changes
    )
    return other
