"""Numbers for each trajectory, beside the quotient."""

COMPONENT_MODULES: tuple[str, ...] = ()
