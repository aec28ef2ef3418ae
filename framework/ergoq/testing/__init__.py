"""Conformance checks: does a component keep the contract of its interface?

The built-in components pass the same checks. A failure says what is wrong and how to mend it.
"""

from ergoq.testing.conformance import check_component, checks

__all__ = ["check_component", "checks"]
