"""Text to trees, and trees to numbers and rational functions."""
