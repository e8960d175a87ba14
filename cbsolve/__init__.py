"""Optimal control from a YAML file, with composite Bernstein polynomials."""
