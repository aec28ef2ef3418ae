"""The scripts that draw the manual's pictures of diagnostics and plugins."""

import runpy

import pytest


def test_the_guide_shows_the_system_that_its_picture_is_drawn_from(root):
    script = (root / "examples/rolls.py").read_text(encoding="utf-8")
    component = script[script.index("class Rolls") : script.index("def draw")].strip()
    assert component in (root / "docs/plugins.md").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rolls", "diagnostics"])
def test_a_script_draws_its_picture(root, tmp_path, name):
    runpy.run_path(str(root / f"examples/{name}.py"))["draw"](tmp_path)
    assert (tmp_path / f"{name}.png").stat().st_size > 20_000
