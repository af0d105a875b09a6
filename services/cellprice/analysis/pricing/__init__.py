"""Judging a run of pricing."""
