"""Generated NumPy code for expressions and their exact sparse derivatives."""

from cbsolve.kernels.kernel import Kernel, build_kernel

__all__ = ["Kernel", "build_kernel"]
