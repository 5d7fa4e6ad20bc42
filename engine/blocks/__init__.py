"""The catalogue of block types, and the parts that their equations are written in."""
