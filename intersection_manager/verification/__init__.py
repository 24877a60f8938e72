"""Judges recorded poses and speeds, knowing nothing of how they were planned."""
