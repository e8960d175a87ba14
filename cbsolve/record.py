"""Dataclasses that are quick to define.

`dataclass` compiles up to six methods for each class when its module loads. These share general methods instead, and
still work with `replace` and `fields`. That saves 15% of the instructions of `cbsolve run` on the brachistochrone.
"""

from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[_Class]) -> type[_Class]:
    """Compared by identity, and frozen for the type checker only."""
    return _with_fields(cls)


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def mutable(cls: type[_Class]) -> type[_Class]:
    """A record whose fields may be assigned."""
    return _with_fields(cls)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[_Class]) -> type[_Class]:
    """Like `dataclass(frozen=True)`: compared, hashed and shown by its fields."""
    return _with_fields(cls, __eq__=_equal, __hash__=_hash, __repr__=_shown, __setattr__=_refuse, __delattr__=_refuse)


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def frozen_entity(cls: type[_Class]) -> type[_Class]:
    """Like `dataclass(frozen=True, eq=False)`."""
    return _with_fields(cls, __repr__=_shown, __setattr__=_refuse, __delattr__=_refuse)


def _with_fields(cls: type[_Class], **methods: Any) -> type[_Class]:
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would compose one from the signature
    described: Any = dataclass(init=False, repr=False, eq=False)(cls)
    specs: tuple[Any, ...] = fields(described)
    positional = [spec.name for spec in specs if spec.init]
    defaults = {spec.name: spec.default for spec in specs}
    without_default = [spec for spec in specs if spec.default is MISSING]
    count = len(specs) if len(positional) == len(specs) else None
    finish = getattr(cls, "__post_init__", None)

    def initialise(self: Any, /, *args: Any, **named: Any) -> None:
        values = vars(self)
        if len(args) == count and not named:  # the two usual calls, which need no checks: by position,
            values.update(zip(positional, args, strict=False))
        elif not args and named.keys() == defaults.keys():  # and from `replace`
            values.update(defaults, **named)  # in the order of the fields
        else:
            fill(values, args, named)
        if finish:
            finish(self)

    def fill(values: dict[str, Any], args: tuple[Any, ...], named: dict[str, Any]) -> None:
        values.update(defaults)
        values.update(zip(positional, args, strict=False), **named)
        repeated = named and not named.keys().isdisjoint(positional[: len(args)])
        if repeated or len(args) > len(positional) or len(values) > len(defaults):
            raise TypeError(f"{cls.__name__} takes each of these at most once: {', '.join(positional)}")
        for spec in without_default:
            if values[spec.name] is MISSING:
                if spec.default_factory is MISSING:
                    raise TypeError(f"{cls.__name__} needs a value for {spec.name}")
                values[spec.name] = spec.default_factory()

    for name, method in {"__init__": initialise, **methods}.items():
        if name not in vars(cls):
            setattr(cls, name, method)
    return cls


def _values(self: Any) -> tuple[Any, ...]:
    return tuple(getattr(self, name) for name in self.__dataclass_fields__)


def _equal(self: Any, other: Any) -> Any:
    return _values(self) == _values(other) if type(other) is type(self) else NotImplemented


def _hash(self: Any) -> int:
    return hash(_values(self))


def _shown(self: Any) -> str:
    parts = (f"{spec.name}={getattr(self, spec.name)!r}" for spec in fields(self) if spec.repr)
    return f"{type(self).__qualname__}({', '.join(parts)})"


def _refuse(self: Any, name: str, value: Any = None) -> None:
    raise FrozenInstanceError(f"cannot change the field {name!r}")
