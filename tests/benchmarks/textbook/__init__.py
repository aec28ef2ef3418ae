"""Textbook systems, with true structures that come from programs and owe nothing to the ergodic quotient."""
