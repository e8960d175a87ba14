"""A second solver for problem files, to time cbsolve against: Radau collocation on a given mesh, CasADi and Ipopt.

It shares no code with cbsolve. It knows no tables, data, waypoints, arrays, functions, algebraic unknowns or listed
values, and says that it cannot read such a file. Of the `mesh` and `solver` keys it reads only `mesh.knots`.
"""
