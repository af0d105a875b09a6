"""Sweeps, the breaking point, comparisons, replay and simulation."""
