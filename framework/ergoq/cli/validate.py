"""`ergoq validate`."""

import sys

from ergoq.cli.options import SetOption, SpecArgument


def command(spec: SpecArgument, set_: SetOption = None) -> None:
    """Check a spec as a whole, without running it."""
    from ergoq.pipeline.resources import check_memory
    from ergoq.spec.model import Spec, blaming
    from ergoq.sweeps.variants import variants

    checked = Spec.load(spec, set_ or ())
    swept = variants(spec, set_ or ()) if checked.sweep else []
    checked = swept[-1].spec if swept else checked
    with blaming(checked.name):
        check_memory(checked)
    for notice in [*checked.notices, *checked.system.notes()]:
        print(f"warning: {notice}", file=sys.stderr)
    kinds = " > ".join(component.kind for component in checked.components().values())
    if checked.diagnostics:
        kinds += f"; diagnostics: {', '.join(each.label for each in checked.diagnostics)}"
    runs = f"a sweep of {len(swept)} runs, {swept[0].name} to {swept[-1].name}; " if swept else ""
    print(f"{spec} is valid: {runs}{checked.count:,} trajectories, {kinds}")
