"""Formats that ergoq knows and does not read, each with the way to one that it does."""

import re
from dataclasses import dataclass
from pathlib import Path

from ergoq import InputError


@dataclass(frozen=True)
class _Format:
    name: str
    remedy: str
    suffixes: str = ""
    signature: bytes | None = None
    """A pattern that the start of such a file matches."""


_AS_TABLE = "with a row for each sample: its id, time and position"
_BY_GDAL = "Convert it with GDAL: ogr2ogr -f CSV -lco GEOMETRY=AS_XY -explodecollections tracks.csv FILE"
_BY_GPSBABEL = "Convert it to GPX with GPSBabel: gpsbabel -i {} -f FILE -o gpx -F tracks.gpx"
_BY_MDANALYSIS = (
    "Load it with MDAnalysis, and save the positions as a (particles, times, 3) array with numpy.save"
)
_UNPACK = "Unpack it, and give the file or the folder"

_FORMATS = (
    _Format(
        "a binary file of LaVision DaVis",
        "In DaVis, export the vectors as text (.txt) or for Tecplot (.dat). Without DaVis, read them with "
        "LaVision's Python package lvpyio, and save x, y, u and v with numpy.savez",
        ".vc7 .im7 .imx .ims .set",
    ),
    _Format(
        "an HDF4 file",
        "Convert it with h4tonccf, or with nccopy -4 FILE new.nc",
        ".hdf4 .h4",
        b"\x0e\x03\x13\x01",
    ),
    _Format(
        "a binary Tecplot file", "Write it from Tecplot as ASCII (.dat)", ".plt .szplt", b"#!TDV|#!SZPLT"
    ),
    _Format(
        "a BUFR file",
        f"Read it with pdbufr, and save a CSV file {_AS_TABLE}",
        ".bufr",
        rb"(?s)BUFR...[\x02-\x04]",
    ),
    _Format(
        "a file of NASA's CDF, which is not netCDF",
        "Convert it with cdflib's cdf_to_xarray",
        "",
        b"\xcd[\xf2\xf3]",
    ),
    _Format(
        "a GrADS data set", "Convert it with CDO: cdo -f nc import_binary FILE.ctl new.nc", ".ctl .grd .gra"
    ),
    _Format("a Unified Model file", "Load it with Iris, and save it as netCDF", ".pp .ff"),
    _Format(
        "MITgcm's binary output",
        "Open its folder with xmitgcm.open_mdsdataset, and save it with to_netcdf",
        ".meta .data",
    ),
    _Format("a TELEMAC (Selafin) file", "Convert it to VTK with TELEMAC's converter.py", ".slf"),
    _Format("a MIKE file", "Read it with mikeio, and save it as netCDF", ".dfs2 .dfs3 .dfsu"),
    _Format(
        "a FITS file",
        "Read it with astropy.io.fits, and save the arrays with numpy.savez",
        ".fits",
        rb"SIMPLE  = +T",
    ),
    _Format("a shapefile", _BY_GDAL, ".shp .shx .dbf", b"\0\0\x27\x0a\0\0\0\0"),
    _Format("a GeoJSON file", _BY_GDAL, ".geojson", rb'(?s)\s*\{.*"type"\s*:\s*"Feature'),
    _Format("a GeoPackage", _BY_GDAL, ".gpkg", rb"(?s)SQLite format 3\0.{52}GP"),
    _Format("an SQLite database", f"Export a CSV file {_AS_TABLE}", ".sqlite .db", b"SQLite format 3\0"),
    _Format("a KML file", _BY_GPSBABEL.format("kml"), ".kml", rb"(?s)\W{0,9}<.{0,300}kml xmlns"),
    _Format("a zipped KML file", "Unzip it. " + _BY_GPSBABEL.format("kml"), ".kmz"),
    _Format("a Garmin FIT file", _BY_GPSBABEL.format("garmin_fit"), ".fit", rb"(?s)[\x0c\x0e].{7}\.FIT"),
    _Format(
        "a Garmin TCX file", _BY_GPSBABEL.format("gtrnctr"), ".tcx", rb"(?s).{0,300}<TrainingCenterDatabase"
    ),
    _Format(
        "an NMEA log",
        _BY_GPSBABEL.format("nmea"),
        ".nmea",
        rb"(?s)(.{0,90}\n)?\$G[PNLA](GGA|RMC|GSV|GSA|GLL|VTG),",
    ),
    _Format("an IGC flight log", _BY_GPSBABEL.format("igc"), ".igc", rb"A\w{3}.*\s+HFDTE"),
    _Format("a DCD trajectory", _BY_MDANALYSIS, ".dcd", rb"(?s)(.{4}|.{8})(?<=[\0T])CORD"),
    _Format("a GROMACS file", _BY_MDANALYSIS, ".xtc .trr .gro .tng", b"\0\0\x07[\xc9\xcb]"),
    _Format("a molecular trajectory", _BY_MDANALYSIS, ".gsd .pdb .mdcrd"),
    _Format(
        "an XYZ trajectory", _BY_MDANALYSIS, "", rb" *\d+ *\r?\n.*\n( *[A-Z][a-z]?( +\S+){3,} *\r?\n){2}"
    ),
    _Format(
        "a binary LAMMPS dump", "Convert it with LAMMPS's tool binary2txt", "", rb"(?s).{8}DUMP(ATOM|CUSTOM)"
    ),
    _Format(
        "an R data file",
        f"In R, use write.csv on a table {_AS_TABLE}",
        ".rds .rdata .rda",
        rb"RD[AX][23]\n|X\n\0\0\0",
    ),
    _Format("a text file of Octave", "Save it again in Octave with save -v7", "", b"# Created by Octave"),
    _Format(
        "an IDL save file",
        "Read it with scipy.io.readsav, and save the arrays with numpy.savez",
        "",
        b"SR\0[\x04\x06]",
    ),
    _Format(
        "a file of SPSS, Stata or SAS", "Export it as CSV", ".sav .dta .sas7bdat", rb"\$FL[23]|<stata_dta>"
    ),
    _Format("a LabVIEW TDMS file", "Read it with npTDMS, and save it as CSV", ".tdms", b"TDSm"),
    _Format(
        "a Python pickle, which is unsafe to load",
        "If you trust it, load it yourself, and pass the contents as system.data",
        ".pkl .pickle",
        b"\x80[\x04\x05]\x95",
    ),
    _Format("an Arrow stream", "Read it with pyarrow.ipc.open_stream, and save it as Parquet", ".arrows"),
    _Format(
        "a picture or a film",
        "Find tracks or velocities in it first, as with TrackMate, trackpy or OpenPIV. "
        "A GeoTIFF of velocities converts with gdal_translate -of netCDF",
        ".tif .tiff .png .jpg .jpeg .bmp .gif .avi .mp4 .mov .cine .nd2 .czi",
        rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|GIF8[79]a",
    ),
    _Format("a document", "Save its table as CSV", ".pdf .doc .docx .odt .numbers", b"%PDF-"),
    _Format("a tar archive", _UNPACK, ".tar", rb"(?s).{257}ustar[\0 ]"),
    _Format(
        "an archive",
        _UNPACK,
        ".7z .rar .zst .lz4 .z",
        rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|\x1f\x9d",
    ),
    _Format(
        "a Git LFS pointer, which stands in for the data",
        "Fetch them with git lfs pull",
        "",
        rb"version https://git-lfs\.",
    ),
)
# ergoq reads these as they are, and not from within another compression.
_READ_UNPACKED = re.compile(
    rb"CDF[\x01\x02\x05]|\x89HDF|MATLAB \d|\x93NUMPY|PAR1|ARROW1|GRIB|# vtk|PK\x03\x04"
)


def refuse_by_signature(path: Path, head: bytes) -> None:
    """Raise `InputError` if `head`, the start of the file, is that of a format that is not read."""
    for known in _FORMATS:
        if known.signature and re.match(known.signature, head):
            raise _refusal(path, known)


def refuse_if_known(path: Path, head: bytes | None = None) -> None:
    """The same, by the file's extension too. An extension proves little, so this is for after reading failed."""
    if head is None and path.is_file():
        with path.open("rb") as file:
            head = file.read(4096)
    refuse_by_signature(path, head or b"")
    for known in _FORMATS:
        if path.suffix.lower() in known.suffixes.split():
            raise _refusal(path, known)


def refuse_if_compressed_binary(path: Path, head: bytes) -> None:
    """Raise `InputError` if `head`, the start of what a compressed file holds, is that of netCDF or the like."""
    if _READ_UNPACKED.match(head):
        raise InputError(
            f"{path}: only text is read while compressed, and this holds another format. {_UNPACK}."
        )


def _refusal(path: Path, known: _Format) -> InputError:
    return InputError(f"{path}: this is {known.name}. ergoq does not read it. {known.remedy}.")
