"""Generated NumPy code for expressions and their exact sparse derivatives."""
