"""From bytes to a DataFrame: `decoding` gives UTF-8, `layout` finds the table, and `parsing` reads it."""
