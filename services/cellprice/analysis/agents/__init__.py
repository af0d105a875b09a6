"""Judging a run of agents."""
