"""The algorithms behind `solve`: local search, Lagrangian relaxation and the MIP solvers."""
