"""From a quotient to a tree of named invariant sets. `tree.py` has the steps in order."""
