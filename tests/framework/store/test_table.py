"""The CSV holds exactly what the result does."""

import csv
from types import SimpleNamespace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ergoq.store import table


def written(columns, path):
    table.write_table(
        SimpleNamespace(_table=lambda: {name: np.asarray(values) for name, values in columns.items()}), path
    )
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@given(st.lists(st.tuples(st.floats(), st.integers(-(2**63), 2**63 - 1)), min_size=1))
def test_numbers_read_back_exactly_and_with_their_type(tmp_path_factory, rows):
    reals, integers = map(np.array, zip(*rows, strict=True))
    _, *cells = written({"a": reals, "b": integers}, tmp_path_factory.getbasetemp() / "numbers.csv")
    np.testing.assert_array_equal([float(real or "nan") for real, _ in cells], reals)
    assert [int(integer) for _, integer in cells] == integers.tolist()
    assert not any(real.lstrip("-").isdigit() for real, _ in cells)


def test_text_stays_text_in_every_block(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_ROWS_AT_ONCE", 3)
    ids = ["plain", 'a "b", c', "two\nlines", "=1+1", "-3.5", "@home", "Ålesund"]
    header, *cells = written({"=x": np.arange(7), "id": ids}, tmp_path / "text.csv")
    assert header == ["'=x", "id"]
    assert [each for _, each in cells] == [*ids[:3], "'=1+1", "-3.5", "'@home", "Ålesund"]
