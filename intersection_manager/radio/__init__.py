"""Late, lost and noisy messages. Reports go up, and grants come down."""
