"""From a problem and a mesh to a nonlinear program, and from the program's solution back to curves."""
