"""The supervisor's rules: what a priority or an obstacle asks of a vehicle."""
