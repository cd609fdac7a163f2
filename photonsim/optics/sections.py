"""An import path that users' own components rely on. New ones use `photonsim.custom`."""

from photonsim.optics.declaring.sections import key

__all__ = ["key"]
