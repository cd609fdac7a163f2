"""A record behaves as the frozen dataclass that it stands for."""

import dataclasses
import pickle

import pytest

from photonsim.common.records import record


def plate(decorator):
    @decorator
    class Plate:
        path: str
        angles: tuple = ()
        line: int = dataclasses.field(default=0, compare=False, repr=False)

    return Plate


@record
class Point:
    x: float


@record
class Named(Point):
    def __repr__(self):
        return "named"


def test_a_record_compares_hashes_and_prints_as_a_dataclass_does():
    seen = []
    for kind in plate(record), plate(dataclasses.dataclass(frozen=True)):
        one, same, other = kind("a", (1, 2), 3), kind("a", (1, 2), 4), kind("b")
        seen.append((repr(one), hash(one), hash(same), one == same, one == other, one == ("a", (1, 2))))
        with pytest.raises(dataclasses.FrozenInstanceError):
            one.path = "b"
    assert seen[0] == seen[1]


def test_a_subclass_differs_from_its_base_and_keeps_its_own_methods():
    assert Named(1.0) != Point(1.0)
    assert repr(Named(1.0)) == "named"
    assert pickle.loads(pickle.dumps(Named(1.0))) == dataclasses.replace(Named(2.0), x=1.0)
