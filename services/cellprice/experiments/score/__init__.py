"""A standard test for any method."""
