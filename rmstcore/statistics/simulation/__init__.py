"""Data generators with known true values, for simulation studies."""
