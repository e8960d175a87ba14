"""A dataclass that is quick to define.

A frozen dataclass compiles six methods when its module loads. Over all our classes that took a third of a short run.
"""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

_Class = TypeVar("_Class")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[_Class]) -> type[_Class]:
    """Compared by identity, and frozen for the type checker only."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would compose one from the signature
    return dataclass(repr=False, eq=False)(cls)
