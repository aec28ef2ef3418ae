"""One spec over the values of a parameter, and where its quotient changes."""
