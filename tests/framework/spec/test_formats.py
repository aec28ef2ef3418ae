"""Spec files as people and their editors save them."""

import json

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ergoq import InputError
from ergoq.spec.formats import MAX_BYTES, MAX_DEPTH, read_spec

TABLES = {"system": {"kind": "abc", "unit": "µm"}, "averager": {"tolerance": 2e-4}}
TEXTS = {
    "toml": '# Budišić\n[system]\nkind = "abc"\nunit = "µm"\n[averager]\ntolerance = 2e-4\n',
    "yaml": "# Budišić\nsystem:\n  kind: abc\n  unit: µm\naverager:\n  tolerance: 2e-4\n",
    "json": '{"system": {"kind": "abc", "unit": "µm"},\n"averager": {"tolerance": 2e-4}}\n',
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
REUSING_FOLDER = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def read(tmp_path):
    def read(suffix, content):
        path = tmp_path / f"spec.{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_spec(path)

    return read


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_unicode_with_any_line_ends(read, suffix, encoding, line_end):
    assert read(suffix, TEXTS[suffix].replace("\n", line_end).encode(encoding)) == TABLES


def test_a_legacy_code_page_is_harmless_in_comments_alone(read):
    assert read("toml", '# é\na = "#" # é\n'.encode("cp1252")) == {"a": "#"}
    with pytest.raises(InputError, match=r"line 2 is not Unicode text\. Save the file as UTF-8"):
        read("toml", '# é\na = "é"\n'.encode("cp1252"))


def test_yaml_scalars_hold_no_surprises(read):
    found = read("yaml", "a: [2e-4, 1E3, .5, 1_000, no, on, y, 1:30, 010, 2006-11-29, true, ~]")["a"]
    assert found == [2e-4, 1000, 0.5, 1000, "no", "on", "y", "1:30", 10, "2006-11-29", True, None]


def test_json_may_name_its_schema(read):
    assert read("json", '{"$schema": "ergoq.schema.json", "system": {}}') == {"system": {}}


SCALARS = st.integers() | st.floats(allow_nan=False) | st.booleans() | st.text("abé *+#:'").map("x{}".format)
KEYS = st.text("abk_", min_size=1, max_size=3)
DATA = st.dictionaries(
    KEYS,
    st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=6),
    min_size=1,
    max_size=4,
)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


@given(DATA, st.sampled_from(ENCODINGS))
@REUSING_FOLDER
def test_the_three_formats_agree(read, tables, encoding):
    texts = {
        "json": json.dumps(tables, ensure_ascii=False),
        "yaml": yaml.safe_dump(tables, allow_unicode=True),
        "toml": "\n".join(f"{key} = {toml(each)}" for key, each in tables.items()),
    }
    for suffix, text in texts.items():
        assert read(suffix, text.encode(encoding)) == tables


@pytest.mark.parametrize("suffix", TEXTS)
@given(
    st.integers(0, 80),
    st.integers(0, 9),
    st.binary(max_size=4) | st.text("!&*[]{}:=\"'#-?%|\n\t\\").map(str.encode),
)
@REUSING_FOLDER
def test_damage_gives_tables_or_an_input_error(read, suffix, place, lost, inserted):
    content = TEXTS[suffix].encode()
    try:
        assert isinstance(read(suffix, content[:place] + inserted + content[place + lost :]), dict)
    except InputError as error:
        assert f"spec.{suffix}: " in str(error)


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 30}]\n" for k in range(9))
FAULTS = {
    "empty": ("toml", "", "ergoq init"),
    "list": ("json", "[1]", "expected tables"),
    "bare word": (
        "toml",
        "[system]\nkind = abc",
        "line 2.*\n    kind = abc\n  Put text and formulas in quotation",
    ),
    "curly quotes": ("toml", "kind = “abc”", "straight quotation marks"),
    "backslashes": ("toml", r'path = "C:\Users\a.csv"', "forward slashes"),
    "decimal comma": ("toml", "step = 0,1", "decimal sign is a point"),
    "bare point": ("toml", "step = .1", "digit on each side"),
    "capital": ("toml", "periodic = True", "lower case"),
    "tab": ("yaml", "system:\n\tkind: abc", "indent with spaces"),
    "twice in toml": ("toml", "a = 1\na = 2\n", "line 2"),
    "twice in yaml": ("yaml", "a: 1\na: 2", "'a' is given twice"),
    "twice in json": ("json", '{"a": 1, "a": 2}', "'a' is given twice"),
    "python tag": ("yaml", "a: !!python/name:os.getcwd", "could not determine a constructor"),
    "odd tag": ("yaml", "a: !!bool maybe", "cannot be read as YAML"),
    "size": ("toml", " " * (MAX_BYTES + 1), "limited to 2 MiB"),
    "depth": ("json", '{"a":' * (MAX_DEPTH + 2) + "1" + "}" * (MAX_DEPTH + 2), "limit of 16 levels"),
    "deep toml": ("toml", "a = " + "[" * 10**5, "limit of 16 levels"),
    "deep json": ("json", "[" * 10**5, "limit of 16 levels"),
    "deep yaml": ("yaml", "- " * 10**5, "limit of 16 levels"),
    "long dotted key": ("toml", "a." * 10**5 + "a = 1", "limit of 16 levels"),
    "endless alias": ("yaml", "a: &a [*a]", "limit of 16 levels"),
    "swelling aliases": ("yaml", LAUGHS, "limit of 1,000,000 values"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_names_the_file_and_the_cause(read, fault):
    suffix, text, message = FAULTS[fault]
    with pytest.raises(InputError, match=f"spec.{suffix}: .*(?s:.*){message}"):
        read(suffix, text)


def test_a_missing_file_or_a_folder(tmp_path):
    (tmp_path / "folder.toml").mkdir()
    for name in ("missing.toml", "folder.toml"):
        with pytest.raises(InputError, match=f"{name}: .*Check the path"):
            read_spec(tmp_path / name)
