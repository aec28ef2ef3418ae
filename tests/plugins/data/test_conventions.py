"""Units, times, missing values, fingerprints and the limit on reading, against CF and UDUNITS."""

import contextlib
import math
import os
import shutil
from datetime import UTC, datetime, timedelta

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from ergoq import InputError, StateSpace
from ergoq_plugins.data.conventions import fingerprints
from ergoq_plugins.data.conventions.limits import check_array, read_limit
from ergoq_plugins.data.conventions.missing import describe_missing, read_valid
from ergoq_plugins.data.conventions.names import role_of
from ergoq_plugins.data.conventions.times import decode_times, in_common_terms
from ergoq_plugins.data.conventions.units import is_stated, parse_speed, parse_unit

YEAR = 365.25 * 86400
SIZES = {
    "length": {
        "100 km": 1e5,
        "Mm": 1e6,
        "mm": 1e-3,
        "MM": 1e-3,
        "Km": 1e3,
        "kilometres": 1e3,
        "dam": 10,
        "μm": 1e-6,
    }
    | {
        "1e-2 m": 0.01,
        ".5m": 0.5,
        "10^3 m": 1e3,
        "m/100": 0.01,
        "nautical miles": 1852,
        "METERS": 1,
        "nm": 1e-9,
    },
    "pressure": {"hPa": 100, "mb": 100, "decibar": 1e4, "dbar": 1e4, "millibars": 100, "kPa": 1e3, "Pa": 1},
    "angle": {
        "radians": 180 / math.pi,
        "degrees": 1,
        "DEGREES": 1,
        "degs": 1,
        "degrees_east": 1,
        "degrees-north": 1,
        "grad": 0.9,
    }
    | {"°S": -1, "° W": -1, "degrees_west": -1, "degS": -1, "deg N": 1, "degreesE": 1, "decimal degrees": 1},
    "time": {"ms": 1e-3, "min": 60, "kyr": 1e3 * YEAR, "Ma": 1e6 * YEAR, "3 hours": 10800, "Days": 86400},
}
SPEEDS = {
    **dict.fromkeys(["m s-1", "m/s", "m s**-1", "m.s^-1", "ms-1", "M/S", "m s⁻¹", "meters per second"], 1),
    **dict.fromkeys(["meter second-1", "m*s^(-1)", "m s^{-1}", "meters_per_second", "m / sec", "m-s-1"], 1),
    **dict.fromkeys(["0.01 m s-1", "cm/s", "centimeter/s", "cms-1", "10^-2 m/s", "1e-2 m/s"], 0.01),
    "m a-1": 1 / YEAR,
    "knots": 1852 / 3600,
    "0.1 kt": 185.2 / 3600,
    "km/day": 1 / 86.4,
    "mm/ms": 1,
}


@pytest.mark.parametrize("kind", SIZES)
def test_units_have_their_sizes(kind):
    for text, size in SIZES[kind].items():
        unit = parse_unit(text)
        assert unit and (unit.kind, unit.size) == (kind, pytest.approx(size)), text


def test_speeds_have_their_sizes():
    for text, size in SPEEDS.items():
        speed = parse_speed(text)
        assert speed and speed.length.size / speed.time.size == pytest.approx(size), text
    assert parse_speed("px/frame").time.kind == "frames" and parse_speed("Pa s-1").length.kind == "pressure"


def test_what_is_not_understood_is_not_guessed():
    for text in ["", "furlong", "degC", "m/", "/s", "0 m", "m s-1 x", "1e999 m", "m^1.5", "m^12", "m @ 3"]:
        assert parse_unit(text) is None, text
    for text in ["m", "s-1", "m2 s-1", "m s-2", "m/s/s", "kg m-2 s-1"]:
        assert parse_speed(text) is None, text
    assert not any(map(is_stated, ["", "1", "-", "nondimensional", "None"])) and is_stated("furlong")


def test_a_temperature_called_t_is_no_time():
    assert role_of("t", {"units": "degC"})[0] is role_of("T [K]")[0] is None
    assert role_of("t", {"units": "s"})[0] == "time"


@pytest.mark.parametrize(
    ("value", "unit", "calendar", "epoch", "fraction"),
    [
        (1.5, "days since 20000615", None, (2000, 6, 16), 0.5),
        (0, "hours since 20000615T060000Z", None, (2000, 6, 15), 0.25),
        (0, "seconds since 1992-10-8 15:00:00 -6:00", None, (1992, 10, 8), 0.875),
        (2, "3 hours since 2000-01-01", None, (2000, 1, 1), 0.25),
        (2, "days since 2000-02-28", "360_day", "2000-02-30", 0),
        (1, "days since 2000-02-28", "365_day", (2000, 3, 1), 0),
        (31, "days since 0000-01-01 00:00:00", "noleap", "0000-02-01", 0),
        (100, "years since 1900-01-01", "noleap", (2000, 1, 1), 0),
        (20000615.25, "day as %Y%m%d.%f", None, (2000, 6, 15), 0.25),
        (b"2008-10-26_12:00:00", "", None, (2008, 10, 26), 0.5),
    ],
)
def test_dates_follow_their_calendar(value, unit, calendar, epoch, fraction):
    days, found = decode_times(np.array([value]), unit, calendar).from_first_day()
    assert found == (epoch if isinstance(epoch, str) else datetime(*epoch, tzinfo=UTC))
    assert days[0] == pytest.approx(fraction)


def test_files_in_unlike_units_and_calendars_are_converted_or_refused():
    def joined(*clocks):
        parts = [decode_times(np.array([1.0]), *clock) for clock in clocks]
        return [each.values[0] for each in in_common_terms(parts, ["a", "b"])]

    assert joined(("min",), ("h",)) == [1, 60]
    gregorian, julian = joined(("days since 1917-11-07",), ("days since 1917-10-25", "julian"))
    assert gregorian == julian
    with pytest.raises(InputError, match=r"a has .*noleap.* b has .*360_day"):
        joined(("days since 2000-01-01", "noleap"), ("days since 2000-01-01", "360_day"))
    with pytest.raises(InputError, match="time_unit"):
        joined(("s",), ("",))


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        ("f4", {"valid_range": np.array([-10, 10], "f4")}),
        ("f8", {"valid_min": -10.0}),
        (
            "i2",
            {
                "valid_range": np.array([-10, 10], "i2"),
                "scale_factor": np.float32(0.1),
                "add_offset": np.float32(3),
            },
        ),
        ("i2", {"valid_max": np.int16(10), "scale_factor": -0.5}),
        ("i4", {}),
    ],
)
def test_missing_values_are_those_of_the_netcdf_library(tmp_path, stored, attributes):
    with netCDF4.Dataset(tmp_path / "f.nc", "w") as file:
        file.createDimension("x", 8)
        variable = file.createVariable("u", stored, "x")
        variable[:6] = [-999, -11, -10, 0, 10, 11]
        variable.setncatts(attributes)
    with netCDF4.Dataset(tmp_path / "f.nc") as file:
        expected = np.ma.getmaskarray(file["u"][:])
    with xr.open_dataset(tmp_path / "f.nc") as contents:
        values, counts = read_valid(contents, "u")
    assert np.isnan(values.values).tolist() == expected.tolist() and counts.total() == expected.sum()


def test_linked_flags_and_masks_rule_values_out():
    meanings = {"flag_values": [1, 2, 3, 4], "flag_meanings": "pass not_evaluated suspect fail"}
    contents = xr.Dataset(
        {
            "u": (("t", "x"), np.ones((2, 6)), {"ancillary_variables": "qc bits absent"}),
            "qc": (("x", "t"), np.array([[1] * 6, [1, 2, 3, 4, 1, 1]]).T, meanings),
            "bits": ("x", [0, 1, 0, 2, 3, 0], {"flag_masks": [1, 2], "flag_meanings": "no_bad_beam bad_fit"}),
            "vtkValidPointMask": ("x", [1, 1, 1, 1, 1, 0]),
        }
    )
    values, counts = read_valid(contents, "u", {"t": 1})
    assert np.isnan(values.values).tolist() == [False] * 3 + [True] * 3
    assert describe_missing(counts, "u").startswith("took 3 values of 'u' as missing: 2 failed")
    assert read_valid(contents, "u", flags=False)[1].total() == 2


def test_a_fingerprint_goes_by_content_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("ERGOQ_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(fingerprints, "_have_settled", lambda facts, now: True)
    path = tmp_path / "data"
    path.write_bytes(bytes(3_000_000))
    before, facts = fingerprints.fingerprint([path]), path.stat()
    with monkeypatch.context() as patch:
        patch.delattr(fingerprints, "_read_digest")
        assert fingerprints.fingerprint([path]) == before
    (record,) = (tmp_path / "cache" / "digests").iterdir()
    record.write_text("0" * 64 + " 00000000")
    assert fingerprints.fingerprint([path]) == before
    assert fingerprints.fingerprint([shutil.copy(path, tmp_path / "copy")]) == before
    while path.stat().st_ctime_ns == facts.st_ctime_ns:  # The file system's clock moves in ticks.
        with path.open("r+b") as file:
            file.seek(1_234_567)
            file.write(b"1")
        os.utime(path, ns=(facts.st_atime_ns, facts.st_mtime_ns))
    assert fingerprints.fingerprint([path]) != before


def test_the_limit_is_stated_and_can_be_set(monkeypatch):
    monkeypatch.setenv("ERGOQ_READ_LIMIT", "1.5 MB")
    assert read_limit() == 1_500_000
    with pytest.raises(InputError, match=r"f.nc: 'x', with 1,000 × 1,000 values, would take 8 MB.*1.5 MB"):
        check_array((1000, 1000), "f.nc", "x")


PREFIXES = {"": 1, "k": 1e3, "c": 1e-2, "m": 1e-3, "M": 1e6, "n": 1e-9, "da": 10}


@pytest.mark.slow
@given(
    factor=st.sampled_from(["", "100 ", "0.01 ", "1e-3*", "2.5"]),
    prefix=st.sampled_from(list(PREFIXES)),
    time=st.sampled_from([("s", 1), ("min", 60), ("day", 86400), ("a", YEAR), ("kyr", 1e3 * YEAR)]),
    form=st.sampled_from(["{}/{}", "{} {}-1", "{}.{}^-1", "{}*{}**-1", "{} per {}", "{} {}⁻¹"]),
)
@settings(max_examples=300)
def test_any_spelling_of_a_speed_has_its_size(factor, prefix, time, form):
    speed = parse_speed(form.format(f"{factor}{prefix}m", time[0]))
    assert speed.length.size == pytest.approx(float(factor.strip("* ") or 1) * PREFIXES[prefix])
    assert speed.time.size == pytest.approx(time[1])


@pytest.mark.slow
@given(
    st.lists(
        st.sampled_from([*"mskh019e-+./^*( )°_T:Z", "since ", " per ", "days ", "2000", "deg"]), max_size=12
    )
)
@settings(max_examples=2000)
def test_any_text_is_a_unit_or_is_declined(pieces):
    text = "".join(pieces)
    unit, speed = parse_unit(text), parse_speed(text)
    assert unit is None or 0 < abs(unit.size) < math.inf
    assert speed is None or 0 < speed.length.size < math.inf
    for unit_of_time in (text, f"days since {text}"):
        with contextlib.suppress(InputError):
            assert np.isfinite(decode_times(np.ones(1), unit_of_time).from_first_day()[0]).all()


@pytest.mark.slow
@given(
    calendar=st.sampled_from(["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]),
    origin=st.tuples(st.integers(1, 3000), st.integers(1, 12), st.integers(15, 28), st.integers(0, 23)),
    form=st.sampled_from(
        ["{}-{}-{} {}:00", "{:04d}-{:02d}-{:02d}T{:02d}:00:00Z", "{:04d}{:02d}{:02d} {:02d}00"]
    ),
    hours=st.integers(0, 10**7),
)
@settings(max_examples=300)
def test_any_date_is_that_of_cftime(calendar, origin, form, hours):
    expected = cftime.datetime(*origin, calendar=calendar) + timedelta(hours=hours)
    times = decode_times(np.array([hours]), f"hours since {form.format(*origin)}", calendar)
    days, epoch = times.from_first_day()
    space = StateSpace(axes={"x": {"lower": 0, "upper": 1}}, time_unit="days", epoch=epoch, calendar=calendar)
    assert space.date_at(days[0]) == expected.isoformat().removesuffix("T00:00:00")
    assert space.instant(expected.isoformat(), "start") == pytest.approx(days[0], abs=1e-8)
