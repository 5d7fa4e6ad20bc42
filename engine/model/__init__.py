"""The immutable model: its edits, its problems, and its file."""
