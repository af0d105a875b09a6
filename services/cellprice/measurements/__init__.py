"""Readers of users' measurements, one file a format."""
