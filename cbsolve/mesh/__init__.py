"""The first mesh, and the next one after each solve."""
