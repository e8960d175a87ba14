"""A phase integrated step by step by SciPy: stiff or not, with jumps located and equations solved."""
