"""Which of the formats that VTK reads a file is in, and which other files belong to it."""

import math
import re
import zipfile
from pathlib import Path

VTK_SUFFIXES = (".vtk", ".vti", ".vtr", ".vts", ".vtu", ".vtp", ".pvti", ".pvtr", ".pvts", ".pvtu", ".pvd")
_SUFFIX_BY_TYPE = {
    "ImageData": ".vti",
    "RectilinearGrid": ".vtr",
    "StructuredGrid": ".vts",
    "UnstructuredGrid": ".vtu",
    "PolyData": ".vtp",
    "PImageData": ".pvti",
    "PRectilinearGrid": ".pvtr",
    "PUnstructuredGrid": ".pvtu",
    "Collection": ".pvd",
    "vtkMultiBlockDataSet": ".vtm",
    "vtkPartitionedDataSet": ".vtpd",
}
_BY_SUFFIX = (".case", ".cgns", ".vtkhdf", ".exo", ".ex2", ".exii", ".cas", ".nek5000", ".p3d")
_INDEXES = (".pvd", ".vtm", ".vtpd", ".pvti", ".pvtr", ".pvtu", ".case", ".xdmf", ".nek5000", ".p3d")
_BEFORE_A_COUNT = (
    r"\n(?:POINTS|CELLS|POINT_DATA|CELL_DATA) +",
    r"""NumberOf(?:Points|Cells)=["']\s*""",
    r"\b(?:N|E|NODES|ELEMENTS)\s*=\s*",
)
_FINITE_ELEMENTS = re.compile(r"\bZONE\b[\s\S]*\b(F|ZONETYPE)\s*=\s*FE[A-Z]+", re.I)


def format_of(path: Path, head: bytes) -> str | None:
    """The suffix by which pyvista knows the format of a file that starts with `head`."""
    text, suffix = head.decode("latin-1"), path.suffix.lower()
    if declared := re.search(r"""<VTKFile[^>]*\btype=["'](\w+)""", text[:1024]):
        return _SUFFIX_BY_TYPE.get(declared[1])
    if text.lower().startswith("# vtk datafile"):
        return ".vtk"
    if re.search(r"<Xdmf\b", text[:1024]):
        return ".xdmf"
    if _FINITE_ELEMENTS.search(text) and re.search(r"\bVARIABLES\s*=", text, re.I):
        return ".dat"
    if suffix == ".e" and head.startswith((b"CDF", b"\x89HDF")):
        return ".exo"
    if suffix == ".foam" or path.name == "controlDict":  # OpenFOAM's .foam file only marks the folder.
        return ".foam"
    return suffix if head and suffix in _BY_SUFFIX else None


def entry_of(folder: Path) -> Path | None:
    """The one file through which a folder is read as a whole: an OpenFOAM or EnSight case, or a series."""
    if (settings := folder / "system" / "controlDict").is_file():
        return settings
    entries = [each for suffix in (".case", ".pvd", ".xdmf", ".xmf") for each in folder.glob(f"*{suffix}")]
    return entries[0] if len(entries) == 1 else None


def zipped_cases(path: Path) -> list[str]:
    """The folders of the OpenFOAM cases in a ZIP file."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return []
    return [name.removesuffix("system/controlDict") for name in names if name.endswith("system/controlDict")]


def is_zipped_case(path: Path, head: bytes) -> bool:
    return head.startswith(b"PK") and path.suffix.lower() == ".zip" and bool(zipped_cases(path))


def companions(path: Path, suffix: str) -> list[Path]:
    """The other files that reading `path` draws on."""
    if suffix == ".foam":
        case = path.parent.parent if path.name == "controlDict" else path.parent
        return sorted(
            each for each in case.iterdir() if re.fullmatch(r"constant|processor.*|[-\d.e]+", each.name)
        )
    if suffix not in _INDEXES or path.stat().st_size > 2**24:
        return []
    text = path.read_text(encoding="utf-8", errors="replace")
    words = re.findall(r'"([^"<>\n]+)"', text) + re.findall(r"[^\s\"'<>:=]+", text)
    found = []
    for word in dict.fromkeys(each for each in words if len(each) < 200 and re.search(r"[A-Za-z]", each)):
        is_pattern = "*" in word and not Path(word).is_absolute()
        matches = sorted(path.parent.glob(re.sub(r"\*+", "*", word))) if is_pattern else [path.parent / word]
        for match in (each for each in matches if each.is_file() and each != path):
            is_nested = suffix == ".pvd" and match.suffix.lower() != ".pvd"
            found += [match, *(companions(match, match.suffix.lower()) if is_nested else [])]
    return found


def declared_values(head: bytes) -> int:
    """How many numbers the header of a VTK or Tecplot file declares for its positions or its cells."""
    text = head.decode("latin-1")
    counts = [
        math.prod(map(int, sizes.split()))
        for sizes in re.findall(r"\nDIMENSIONS((?: +\d{1,18}){3})", text, re.I)
    ]
    for extent in re.findall(r"""WholeExtent=["']((?:\s*-?\d{1,18}){6})""", text):
        ends = list(map(int, extent.split()))
        counts.append(math.prod(last - first + 1 for first, last in zip(ends[::2], ends[1::2], strict=False)))
    for before in _BEFORE_A_COUNT:
        counts += map(int, re.findall(before + r"(\d{1,18})", text))
    return 3 * max(counts, default=0)
