"""A problem in other notations: LaTeX, YAML written anew, and Python mappings with SymPy expressions."""
