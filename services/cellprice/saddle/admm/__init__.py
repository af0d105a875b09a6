"""``admm``: relaxed ADMM between agents and constraints, with no step to choose."""
