"""The readers of text, Parquet and spreadsheet tables give back what was written."""

import bz2
import contextlib
import gzip
import lzma

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ergoq import InputError
from ergoq.registry import Registry
from ergoq_plugins.data.tables.header import split
from ergoq_plugins.data.tables.scanning import scan
from ergoq_plugins.readers.excel import Excel
from ergoq_plugins.readers.text import Text

CLEAN = "id,t,x,y\nÅsa,0,1200.5,-2.25\nÅsa,1,1.75,3.5\nBo,0,0.125,4.0\nBo,1,-7.5,5.5\n"
TRUTH = {
    "id": ["Åsa", "Åsa", "Bo", "Bo"],
    "t": [0, 1, 0, 1],
    "x": [1200.5, 1.75, 0.125, -7.5],
    "y": [-2.25, 3.5, 4, 5.5],
}
HEADER, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def read(contents, name="table.csv", reader=None):
        (folder / name).write_bytes(contents.encode("utf-8") if isinstance(contents, str) else contents)
        return Registry.installed().readers().read(folder / name, reader)

    return read


SPELLINGS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma)},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": "  " + CLEAN.replace(",", "   \t ").replace("\n", " \n  "),
    "decimal commas": SEMICOLONS,
    "decimal commas and blanks": SEMICOLONS.replace(";", " "),
    "thousands points": SEMICOLONS.replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands blanks": SEMICOLONS.replace("1200", "1\u00a0200"),
    "other minus signs": CLEAN.replace("-2.25", "−2.25").replace("-7.5", "(7.5)"),
    "fortran exponents": CLEAN.replace("1200.5", "0.12005D+04"),
    "quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "title": "Drifters of 2020, leg 2\nExported,2024-01-31,,\n\n" + CLEAN,
    "long preamble": "# remark 1, 2, 3\n" * 400 + CLEAN,
    "header as a comment": "% made by a program\n% id t x y\n" + BODY,
    "groups above the names": "track,,place,\n" + CLEAN,
    "units": f"{HEADER}\n-,s,m,m\n{BODY}",
    "comments among the rows": CLEAN.replace("Bo,0", "# next\n#Cy,0,1,1\nBo,0"),
    "empty rows": CLEAN.replace("Bo,0", "\n   \n,,,\nBo,0") + ",,,\n\n",
    "repeated header": CLEAN.replace("Bo,0", f"{HEADER}\nBo,0"),
    "separator at each end": CLEAN.replace("\n", ",\n"),
    "separator at the end of the data": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "totals": CLEAN + "Total,2,1194.875,10.75\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_table(read, spelling):
    assert read(SPELLINGS[spelling], "no extension").to_dict("list") == TRUTH


def test_units_are_kept(read):
    assert read(f"{HEADER}\n,(s),[mm],[mm]\n{BODY}").attrs["units"] == {"t": "s", "x": "mm", "y": "mm"}
    assert list(read("# x [mm] y [mm] u [m/s]\n1 2 3\n4 5 6\n")) == ["x [mm]", "y [mm]", "u [m/s]"]


def test_columns_without_names_are_numbered(read):
    table = read(BODY)
    assert table.to_dict("list") == dict(zip("0123", TRUTH.values(), strict=True))
    assert not table.attrs["header"]


def test_the_first_of_several_headers_names_the_columns(read):
    table = read(
        "TRACK_ID,POSITION_X,POSITION_Y,FRAME\nTrack ID,X,Y,Frame\n,(µm),(µm),\n1,2.5,3.5,0\n1,2.6,3.6,1\n"
    )
    assert list(table) == ["TRACK_ID", "POSITION_X", "POSITION_Y", "FRAME"]
    assert len(table) == 2


@pytest.mark.parametrize(
    "header",
    [
        'TITLE="run"\nVARIABLES = "x", "y",\n "u", "v"\nZONE I=2, J=1, F=POINT',
        '#DaVis 8.1 2D-vector 16 2 1 "position" "mm" "position" "mm" "velocity" "m/s"',
        "# x\ty\tu\tv",
    ],
)
def test_headers_of_piv_programs(read, header):
    table = read(f"{header}\n0.5\t1\t2\t3\n1.5\t1\t4\t5\n")
    assert table.to_dict("list") == {"x": [0.5, 1.5], "y": [1, 1], "u": [2, 4], "v": [3, 5]}


@pytest.mark.parametrize(
    "ids", [["007", "7"], ["#1", "#2"], ["=1+1", "@a"], ["12", "12a"], ["1" * 21, "1" * 20 + "2"]]
)
def test_ids_stay_as_written(read, ids):
    assert read("id,t,x\n" + "".join(f"{id},1,2.5\n" for id in ids))["id"].tolist() == ids


def test_a_first_row_with_missing_values_is_kept(read):
    assert len(read("id,t,x,y\n1,,,\n1,1,2,3\n1,2,2,3\n1,3,2,3\n")) == 4


def test_a_cell_may_hold_a_line_end(read):
    assert read(CLEAN.replace("Åsa,0", '"Å\nsa",0')).to_dict("list") == TRUTH | {
        "id": ["Å\nsa", *TRUTH["id"][1:]]
    }


def test_a_cut_within_the_last_number_is_pointed_out(read):
    text = "t,x\n" + "".join(f"{time},1.2345\n" for time in range(9))
    assert "truncated" in read(text[:-4]).attrs["notes"][0]
    assert read(text[:-1]).attrs["notes"] == []


def test_a_guessed_code_page_is_told_and_can_be_named(read):
    cyrillic = CLEAN.replace("Åsa", "Буй").encode("cp1251")
    assert "Windows-1252" in read(cyrillic).attrs["notes"][0]
    assert read(cyrillic, reader=Text(encoding="cp1251"))["id"][0] == "Буй"


def test_a_comma_that_may_mean_two_things_asks(read):
    text = "t\tx\n0\t1,234\n1\t2,345\n"
    with pytest.raises(InputError, match="decimals or thousands"):
        read(text)
    assert read(text, reader=Text(decimal=","))["x"].tolist() == [1.234, 2.345]
    assert read(text, reader=Text(decimal="."))["x"].tolist() == [1234, 2345]


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        (HEADER + "\n", "no rows of numbers"),
        ("<html>\n<body>Not found</body>\n</html>\n", "no rows of numbers"),
        (CLEAN[:-8], "line 5: expected 4 fields, got 3. The file seems truncated"),
        (CLEAN + "B", "line 6.*truncated"),
        (CLEAN.replace("3.5", "3,5"), "line 3: expected 4 fields, got 5"),
        (gzip.compress(CLEAN.encode())[:-12], "truncated"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        (bytes(range(256)) * 4, "not text"),
        (b"PAR1" + bytes(40), "truncated"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_refused_with_its_cause(read, contents, cause):
    with pytest.raises(InputError, match=cause):
        read(contents)


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
def test_arrow_files(read, tmp_path, write):
    getattr(pd.DataFrame(TRUTH), write)(tmp_path / "file")
    assert read((tmp_path / "file").read_bytes(), "file").to_dict("list") == TRUTH


def test_workbooks(read, tmp_path):
    table = pd.DataFrame(TRUTH).assign(t=pd.to_datetime(["2020-01-01 00:00", "2020-01-01 06:30"] * 2))
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"key": ["leg", "depth"], "value": [2, 15]}).to_excel(
            book, sheet_name="notes", index=False
        )
        table.to_excel(book, sheet_name="fixes", index=False, startrow=2, startcol=1)
    contents = (tmp_path / "book.xlsx").read_bytes()
    assert read(contents, "book.xlsx").to_dict("list") == table.to_dict("list")
    with pytest.raises(InputError, match="Did you mean 'fixes'"):
        read(contents, "book.xlsx", Excel(sheet="fix"))
    with pytest.raises(InputError, match="truncated"):
        read(contents[:900], "book.xlsx")
    with pd.ExcelWriter(tmp_path / "book.xlsx", mode="a") as book:
        table.to_excel(book, sheet_name="filtered", index=False)
    with pytest.raises(InputError, match="'fixes', 'filtered' all hold tables"):
        read((tmp_path / "book.xlsx").read_bytes(), "book.xlsx")


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


@given(
    rows=st.lists(
        st.tuples(st.text("abÅ=_", min_size=1, max_size=4), st.integers(-(10**12), 10**12), NUMBERS, NUMBERS),
        min_size=1,
        max_size=12,
    ),
    style=st.sampled_from(
        [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), ("|", ".")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "A title\n", "# made on 2024-01-31; run 7\n\n"]),
    header=st.booleans(),
)
def test_any_table_in_any_style_comes_back_to_the_last_bit(
    read, rows, style, encoding, line_end, title, header
):
    table = pd.DataFrame([*rows, ("z", 0, 0.5, 0.25)], columns=["id", "t", "x", "y"])
    text = title + table.to_csv(
        sep=style[0], decimal=style[1], index=False, header=header, lineterminator="\n"
    )
    found = read(text.replace("\n", line_end).encode(encoding))
    assert list(found) == (list(table) if header else list("0123"))
    assert found.to_numpy().tolist() == table.to_numpy().tolist()


@given(st.binary(max_size=200) | st.text('01.,;-e \t\n"#a:/', max_size=120).map(str.encode))
def test_any_bytes_give_a_table_or_an_input_error(read, contents):
    with contextlib.suppress(InputError):
        assert not read(contents).empty


@given(st.integers(0, len(CLEAN)), st.integers(0, 8), st.text('0,;\n"#\0é ', max_size=4))
def test_damage_gives_a_table_or_an_input_error(read, place, length, insert):
    with contextlib.suppress(InputError):
        assert not read(CLEAN[:place] + insert + CLEAN[place + length :]).empty


@pytest.fixture
def as_large(monkeypatch):
    """Small files take the way of large ones."""
    monkeypatch.setattr("ergoq_plugins.data.tables.columns._LARGE", 0)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_large_file(read, as_large, spelling):
    assert read(SPELLINGS[spelling]).to_dict("list") == TRUTH


@pytest.mark.parametrize(
    "last", [["1a", 2.5, 1], [1, 2.5, np.nan], [2**60 + 1, 2, 3], [1, "n/a", 3], [1, 2, 1e300]], ids=str
)
def test_a_column_may_change_late_in_a_large_file(read, as_large, last):
    table = read("id  t  x\n" + "1  2000  30000\n" * 100_000 + "  ".join(map(str, last)))
    assert len(table) == 100_001
    np.testing.assert_equal(
        [table[name].iloc[-1] for name in table], [np.nan if a == "n/a" else a for a in last]
    )


@pytest.mark.parametrize("style", ["{!r}", "{:.18e}", "{:.6E}", "{:.3g}"])
def test_the_compiled_reader_rounds_as_python_does(style):
    random = np.random.default_rng(0)
    values = (
        random.normal(size=40_000)
        * 10.0 ** np.r_[random.integers(-250, 250, 20_000), random.integers(-6, 9, 20_000)]
    )
    cells = list(map(style.format, values.tolist()))
    table = scan(memoryview("\n".join(cells).encode()), {"x": pa.float64()}, ",", ".")
    assert table["x"].to_pylist() == list(map(float, cells))


CELLS = st.text('01.-+e n"', max_size=4) | st.sampled_from(["1", "-2.5", "1e-3", "NaN", '"a b"', ""])


@given(st.lists(st.lists(CELLS, min_size=1, max_size=3), min_size=1, max_size=2), st.sampled_from(", "))
@settings(max_examples=500)
def test_the_compiled_reader_agrees_with_python_or_declines(rows, delimiter):
    lines = [delimiter.join(row) for row in rows]
    table = scan(
        memoryview("\n".join([*lines, ""]).encode()), {"x": pa.float64(), "id": pa.string()}, delimiter, "."
    )
    if table is not None:
        rows = [split(line, delimiter) for line in lines]
        np.testing.assert_equal(table["x"].to_pylist(), [float(x or "nan") for x, _ in rows])
        assert [id.strip() for id in table["id"].to_pylist()] == [id for _, id in rows]


def test_a_first_row_with_a_word_in_it_is_not_lost(read):
    assert read("id,x,v\na,about 0.5,0.25\nb,-1.25,0.5\nc,1.0,0.125\n")["id"].tolist() == ["a", "b", "c"]
