"""Plots and tables as Rich text, for the commands and the full-screen program alike."""
