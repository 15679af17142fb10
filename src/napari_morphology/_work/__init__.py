"""Saved work: a document that lists layers and settings, their files, and a journal of edits."""
