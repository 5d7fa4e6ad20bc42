"""The models that ship with EXACT."""
