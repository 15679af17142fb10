"""One call of an operation, its cached stages, and its updates after an edit."""
