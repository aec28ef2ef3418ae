"""Everything after the averages: distances, coordinates, structures and the skeleton."""
