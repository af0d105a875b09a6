"""What is computed from a record: the summary, the verdict and the exports."""
