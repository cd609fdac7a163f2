"""Frozen dataclasses that are quick to define."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: _Class) -> _Class:
    """`@dataclass(frozen=True)`, with ``==``, `hash` and `repr` that are not compiled anew for each class.

    A command defines about a hundred such classes before it does anything, and compiling their methods is
    the largest part of loading the package.
    """
    dataclass(frozen=True, eq=False, repr=False)(cls)
    compared = [item.name for item in fields(cls) if item.compare]
    shown = [item.name for item in fields(cls) if item.repr]

    def values(self: Any) -> tuple[Any, ...]:
        return tuple([getattr(self, name) for name in compared])

    def equal(self: Any, other: Any) -> Any:
        return values(self) == values(other) if other.__class__ is self.__class__ else NotImplemented

    def text(self: Any) -> str:
        return f"{type(self).__qualname__}({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    methods = {"__eq__": equal, "__hash__": lambda self: hash(values(self)), "__repr__": text}
    for name, method in methods.items():
        if name not in vars(cls):
            setattr(cls, name, method)
    return cls
