"""The files that particular programs write, each put as a table or as arrays in the terms of CF."""
