"""Solving a smooth nonlinear program. No other package knows Ipopt."""
