"""What every HTTP service shares: its application, its process and its rules of access."""
