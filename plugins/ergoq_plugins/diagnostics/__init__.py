"""Numbers for each trajectory, beside the quotient."""

COMPONENT_MODULES = (
    "ftle",
    "lavd",
    "lyapunov",
    "mesohyperbolicity",
    "rotation_number",
)
