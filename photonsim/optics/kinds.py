"""An import path that users' own components rely on. New ones use `photonsim.custom`."""

from photonsim.optics.declaring.kinds import Choice, Count, Flag, ListOf, Name, Number, Value

__all__ = ["Choice", "Count", "Flag", "ListOf", "Name", "Number", "Value"]
