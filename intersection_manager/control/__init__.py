"""Crossing orders and speed profiles: policies and the receding horizon."""
