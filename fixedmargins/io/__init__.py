"""Frames and files in, labels kept."""
