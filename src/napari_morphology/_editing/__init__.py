"""This package edits labels in place. Each gesture reads only a box around its objects."""
