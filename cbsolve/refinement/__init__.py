"""Solving on one mesh, judging the result, and choosing the next mesh."""
