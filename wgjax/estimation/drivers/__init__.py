"""Join models and solvers: on the host for a few fits, and in one compiled loop for a batch."""
