"""`ergoq init`."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from ergoq.errors import InputError


def command(
    file: Annotated[Path | None, typer.Argument(help="A new .toml file. Default: standard output.")] = None,
) -> None:
    """Write a commented spec to start from."""
    text = (resources.files(__package__) / "starter.toml").read_text(encoding="utf-8")
    if file is None:
        print(text, end="")
        return
    if file.suffix.lower() != ".toml":
        raise InputError(f"{file}: the starter spec is TOML. Give a name that ends in .toml.")
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Choose another name.") from None
    print(f"Wrote {file}. Run it with: ergoq run {file}")
