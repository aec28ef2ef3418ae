"""What the readers of array formats are built from."""
