"""The public entry points, which put the other packages together."""
