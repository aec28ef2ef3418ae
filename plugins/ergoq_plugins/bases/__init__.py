"""Function bases."""
