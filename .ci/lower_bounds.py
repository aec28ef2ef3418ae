"""Prints the requirements of a user's installation, each held to the lower bound that pyproject.toml declares."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for_users = [
    each for name in extras if name not in ("test", "lint", "benchmark", "docs") for each in extras[name]
]
for requirement in project["dependencies"] + for_users:
    print(requirement.replace(">=", "==", 1))
