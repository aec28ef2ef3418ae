"""`ergoq validate`."""

import sys

from ergoq.cli.options import SetOption, SpecArgument


def command(spec: SpecArgument, set_: SetOption = None) -> None:
    """Check a spec as a whole, without running it."""
    from ergoq.spec.model import Spec

    checked = Spec.load(spec, set_ or ())
    for notice in [*checked.notices, *checked.system.notes()]:
        print(f"warning: {notice}", file=sys.stderr)
    kinds = " > ".join(component.kind for component in checked.components().values())
    print(f"{spec} is valid: {checked.count:,} trajectories, {kinds}")
