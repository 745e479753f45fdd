"""The shape of the source tree."""

import ast

import pytest

import wgjax as wg
from tests.support import ROOT

# A module may import from its own folder and from those with a smaller number.
LEVELS = {"errors": 0, "numerics": 1, "families": 2, "data": 2, "estimation": 3, "inference": 4, "studies": 5}
LEVELS |= {"plots": 6, "papers": 6, "cli": 7, "_api": 7, "__init__": 8, "__main__": 8}


def imported_folders(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = list(package[: len(package) - node.level + 1]) if node.level else []
            names = [[*start, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names]
        else:
            continue
        yield from (name[1] for name in names if name[0] == "wgjax" and name[1] != "__version__")


def test_imports_run_only_down_the_layout():
    for path in (ROOT / "wgjax").rglob("*.py"):
        own = path.relative_to(ROOT / "wgjax").parts[0].removesuffix(".py")
        for folder in imported_folders(path):
            assert folder == own or LEVELS[folder] < LEVELS[own], f"{path} imports {folder}"


@pytest.mark.parametrize("module", [wg, wg.plots, wg.datasets])
def test_every_public_name_is_in_the_reference(module):
    text = (ROOT / "docs" / "api.md").read_text() + (ROOT / "docs" / "families.md").read_text()
    assert [name for name in module.__all__ if f"`{name}" not in text and f".{name}" not in text] == []
