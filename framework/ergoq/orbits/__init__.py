"""Following trajectories through any system: what the basis sees, trial runs and Poincaré sections."""
