"""The largest added delay at which a method still meets given limits."""
