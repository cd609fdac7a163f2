"""The remarks that bear on trusting a result, as against those that only say what was done."""

from collections.abc import Iterable


class Doubt(str):
    """A remark that the public function also issues as a warning."""


def doubts(remarks: Iterable[str]) -> list[str]:
    return [remark for remark in remarks if isinstance(remark, Doubt)]


def notes(remarks: Iterable[str]) -> list[str]:
    """The others, which a command has yet to print."""
    return [remark for remark in remarks if not isinstance(remark, Doubt)]
