"""Human drivers: the ways that they may take, their places in the order, and the signals that steer them."""
