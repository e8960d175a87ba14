"""The peers' examples import matplotlib to draw their answers. That is no part of a solve, so it must cost nothing."""

import sys
from types import ModuleType

MODULES = ("matplotlib", "matplotlib.pyplot", "mpl_toolkits", "mpl_toolkits.mplot3d")


class Blank(ModuleType):
    def __getattr__(self, name: str) -> "Blank":
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __call__(self, *args: object, **kwargs: object) -> "Blank":
        return self


def blank_matplotlib() -> None:
    sys.modules.update({name: Blank(name) for name in MODULES})
