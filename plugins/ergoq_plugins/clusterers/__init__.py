"""Ways to group trajectories into structures."""
