"""Tables saved by Apache Arrow."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import InputError, Reader

if TYPE_CHECKING:
    import pandas as pd


class Parquet(Reader):
    """Parquet and Feather files, and folders that are one partitioned Parquet data set."""

    kind: Literal["parquet"] = "parquet"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        if head.startswith((b"PAR1", b"ARROW1")):
            return 10
        if path.is_dir() and any(path.glob("*=*/*.parquet")):
            return 5
        return 5 if path.suffix.lower() in (".parquet", ".pq", ".feather") else 0

    def read(self, path: Path) -> pd.DataFrame:
        import pyarrow as pa
        from pyarrow import feather, parquet

        from ergoq_plugins.data.conventions.formats import refuse_if_known

        try:
            is_feather = False
            if path.is_file():
                with path.open("rb") as file:
                    is_feather = file.read(6) == b"ARROW1"
            _check_size(path, "feather" if is_feather else "parquet")
            table = (feather if is_feather else parquet).read_table(str(path))
            schema = table.schema
            frame = table.to_pandas(date_as_object=False, split_blocks=True, self_destruct=True)
        except (InputError, MemoryError):
            raise
        except (pa.ArrowException, OSError, ValueError) as error:
            refuse_if_known(path)
            raise InputError(
                f"{path}: not a whole Parquet file; it may be truncated. Copy or export it again. ({error})"
            ) from None
        # Parcels keeps CF attributes in the schema.
        attributes = {field.name: _decoded(field.metadata) for field in schema}
        units = {name: each["units"] for name, each in attributes.items() if "units" in each}
        about = {key: value for key, value in _decoded(schema.metadata).items() if key.startswith("parcels")}
        frame.attrs = about | {"units": units, "attributes": attributes}
        return frame


def _check_size(path: Path, kind: str) -> None:
    """Columns that repeat a value take almost no room in the file."""
    from pyarrow import dataset

    from ergoq_plugins.data.conventions.limits import check_size

    contents = dataset.dataset(str(path), format=kind)
    rows, columns = contents.count_rows(), len(contents.schema)
    size = 8 * rows * columns
    if kind == "parquet":
        groups = [group for part in contents.get_fragments() for group in part.row_groups]
        size = max(size, sum(group.total_byte_size for group in groups))
    check_size(size, path, f"{rows:,} rows of {columns} columns would take")


def _decoded(metadata: dict[bytes, bytes] | None) -> dict[str, str]:
    return {
        key.decode(errors="replace"): value.decode(errors="replace")
        for key, value in (metadata or {}).items()
    }
