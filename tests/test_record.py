"""The quick dataclasses behave as the standard library's do."""

import pickle
from dataclasses import FrozenInstanceError, dataclass, field, replace

import pytest

from cbsolve.record import frozen, mutable


@frozen
class Quick:
    a: int
    b: tuple = field(default_factory=tuple)
    c: str = field(default="c", repr=False)


@dataclass(frozen=True)
class Standard:
    a: int
    b: tuple = field(default_factory=tuple)
    c: str = field(default="c", repr=False)


@pytest.mark.parametrize(
    ("args", "named"), [((1,), {}), ((1, (2,), "x"), {}), ((), {"c": "x", "a": 3}), ((), {"c": "x", "b": (), "a": 3})]
)
def test_fields_are_filled_shown_and_hashed_alike(args, named):
    quick, standard = Quick(*args, **named), Standard(*args, **named)
    assert list(vars(quick).items()) == list(vars(standard).items())
    assert repr(quick) == repr(standard).replace("Standard", "Quick")
    assert hash(quick) == hash(standard)
    assert quick == pickle.loads(pickle.dumps(quick)) != replace(quick, c="other")
    assert quick != standard


@pytest.mark.parametrize(("args", "named"), [((), {}), ((1, (), "", 4), {}), ((1,), {"a": 1}), ((1,), {"d": 1})])
@pytest.mark.parametrize("cls", [Quick, Standard])
def test_wrong_arguments_are_refused(cls, args, named):
    with pytest.raises(TypeError):
        cls(*args, **named)


def test_frozen_fields_cannot_change():
    with pytest.raises(FrozenInstanceError):
        Quick(1).a = 2
    with pytest.raises(FrozenInstanceError):
        del Quick(1).a


def test_each_instance_gets_its_own_default_before_post_init():
    @mutable
    class Log:
        lines: list = field(default_factory=list)

        def __post_init__(self):
            self.lines.append("opened")

    assert [Log().lines, Log().lines] == [["opened"], ["opened"]]
