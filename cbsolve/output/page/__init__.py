"""`cbsolve report`: results as one HTML file that needs no network."""
