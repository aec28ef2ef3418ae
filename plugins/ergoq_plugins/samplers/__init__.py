"""Ways to choose initial conditions."""
