"""Bernstein polynomials and composite curves, on plain arrays."""
