"""The results of the paper's section V and its Theorem 1, measured."""
