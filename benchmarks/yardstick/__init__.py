"""A second solver for problem files, to time cbsolve against: Radau collocation on a given mesh, CasADi and Ipopt.

It shares no code with cbsolve. It trusts its input, knows no tables, data or waypoints, and of the file's `mesh` and
`solver` keys reads only `mesh.knots`.
"""
