"""Bounds on expressions along curves that hold at every instant, rounding included."""
