"""Local search, the Lagrangian bound and the MIP solver behind `solve`."""
