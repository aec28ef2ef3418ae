"""The quotient reduced to a graph, like the Reeb graph of an integrable system."""
