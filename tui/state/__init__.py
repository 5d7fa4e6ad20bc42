"""What the full-screen program knows and remembers. No terminal code."""
