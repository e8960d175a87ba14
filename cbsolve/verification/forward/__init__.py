"""`cbsolve simulate`: a model integrated under given controls, with no optimisation."""
