"""`ergoq scan`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ergoq.cli.options import SetOption, SpecArgument, WorkersOption, default_folder

if TYPE_CHECKING:
    from ergoq.spectrum.spectrum import Spectrum

_MOST_PEAKS = 10


def command(
    spec: SpecArgument,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="A folder or URL. Default: results/NAME-scan.")
    ] = None,
    set_: SetOption = None,
    workers: WorkersOption = None,
) -> None:
    """Show at which frequencies the Koopman spectrum has mass."""
    from ergoq.spectrum.scanning import PEAKS_NAME, PICTURE_NAME, TABLE_NAME, scan

    out = out or default_folder(spec, "scan")
    spectrum = scan(spec, out, overrides=set_ or (), workers=workers)
    for warning in spectrum.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(_summarise(spectrum))
    print(f"Files in {out}: {PEAKS_NAME}, {TABLE_NAME}, {PICTURE_NAME}")


def _summarise(spectrum: "Spectrum") -> str:
    unit = "iterates" if spectrum.space.discrete else spectrum.space.time_unit or "time units"
    lines = [
        f"{len(spectrum.ids):,} trajectories over {spectrum.duration:g} {unit}: frequencies up to "
        f"{spectrum.frequencies[-1]:.3g}, resolved to {2 / spectrum.duration:.2g}."
    ]
    if not spectrum.mass.any():
        return "\n".join([*lines, "Nothing moves, so all the mass is at the frequency 0."])
    lines.append(
        f"The middle half of the mass lies from {spectrum.quantile(0.25):.3g} to {spectrum.quantile(0.75):.3g}."
    )
    if spectrum.peaks.empty:
        return "\n".join([*lines, "No line stands out: the motion mixes, or its frequency varies by orbit."])
    formats = {"frequency": "{:.5g}", "period": "{:.5g}", "mass": "{:.2g}", "contrast": "{:.3g}"}
    table = spectrum.peaks[:_MOST_PEAKS].to_string(
        index=False, col_space=10, formatters={name: each.format for name, each in formats.items()}
    )
    return "\n".join([*lines, "", table, ""])
