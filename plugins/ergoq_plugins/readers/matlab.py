"""MATLAB files."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import InputError, Reader

if TYPE_CHECKING:
    import xarray as xr


class Matlab(Reader):
    """``.mat`` files up to v7.3. Fields are named ``struct.field``; cells are stacked or joined."""

    kind: Literal["matlab"] = "matlab"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        return 10 if head.startswith(b"MATLAB ") else 5 if head and path.suffix.lower() == ".mat" else 0

    def read(self, path: Path) -> "xr.Dataset":
        from ergoq_plugins.data.arrays import matlab
        from ergoq_plugins.data.conventions.formats import refuse_if_known

        with path.open("rb") as file:
            head = file.read(520)
        try:
            variables = matlab.load_hdf5(path) if b"\x89HDF" in head else matlab.load_level_5(path)
        except InputError:
            raise
        except MemoryError:
            raise InputError(
                f"{path}: too large to load at once. Save it with -v7.3, which is read in parts."
            ) from None
        except Exception as error:  # SciPy's parser fails in many ways on bytes that it does not expect.
            if not head.startswith(b"MATLAB "):
                refuse_if_known(path, head)
                raise InputError(
                    f"{path}: not a MATLAB file: it starts with {head[:24]!r}. In MATLAB, save it with -v7."
                ) from None
            raise InputError(f"{path}: the file is truncated or damaged ({error}). Copy it again.") from None
        contents = matlab.flatten(variables)
        if not contents.variables:
            raise InputError(" ".join([f"{path}: the file holds no arrays.", *contents.attrs["notes"]]))
        return contents
