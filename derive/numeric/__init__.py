"""Floating-point work: lambdified functions, trajectories, saddle paths, basins."""
