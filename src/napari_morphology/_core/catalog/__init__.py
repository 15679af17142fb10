"""What is known about each operation: its parameters, its help and its columns."""
