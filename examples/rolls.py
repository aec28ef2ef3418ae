"""The system of the plugin guide. Run as ``python examples/rolls.py [FOLDER]``, it draws the guide's picture."""

import math
import sys
from pathlib import Path
from typing import Literal

import ergoq


class Rolls(ergoq.Flow):
    """Two convection rolls that sway from side to side."""

    kind: Literal["rolls"] = "rolls"
    sway: float = 0.2
    """How far the rolls move to each side."""

    def space(self):
        axes = {
            "x": ergoq.Axis(lower=0, upper=2 * math.pi, periodic=True),
            "y": ergoq.Axis(lower=0, upper=math.pi),
        }
        return ergoq.StateSpace(axes=axes, autonomous=False, period=2 * math.pi)

    def dynamics(self):
        return ergoq.Equations(
            {"x": "diff(psi, y)", "y": "-diff(psi, x)"},
            parameters={"sway": self.sway},
            definitions={"psi": "sin(x - sway*sin(t)) * sin(y)"},
        )


def draw(folder):
    from matplotlib.figure import Figure

    from ergoq.views import Portrait

    result = ergoq.run({"system": Rolls(sway=0.1), "initial_conditions": {"count": 600}})
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    Portrait(result).draw(figure.subplots())
    figure.savefig(Path(folder, "rolls.png"), dpi=110)


if __name__ == "__main__":
    draw(sys.argv[1] if len(sys.argv) > 1 else ".")
