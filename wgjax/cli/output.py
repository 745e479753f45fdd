"""Send a command's result to the terminal and to files."""

import io
import os
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..files import write_whole
from ..inference import strict
from ..inference.table import Table

_TABLES = {".csv": Table.to_csv, ".md": Table.to_markdown, ".tex": Table.to_latex}
_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def check_paths(arguments: Namespace, table: bool = True) -> None:
    """Refuse, before any work, a file that could not be written or that is the input."""
    given = vars(arguments)
    source = Path(given.get("data") or given["config"])
    for name, suffixes in (("plot", _PICTURES), ("save", ()), *([("out", tuple(_TABLES))] * table)):
        if given.get(name) is None:
            continue
        path = Path(given[name])
        if suffixes and path.suffix.lower() not in suffixes:
            raise ValueError(f"--{name} {path}: the name must end in one of {', '.join(suffixes)}")
        if not path.parent.is_dir() and (table or path.parent != Path(arguments.out)):
            raise ValueError(f"--{name} {path}: there is no folder {path.parent}")
        if path.exists() and source.exists() and path.samefile(source):
            raise ValueError(f"--{name} {path} would overwrite the input")


def report(arguments: Namespace, origin: str, tables: Sequence[Table], record: Mapping[str, Any]) -> None:
    """Print the tables or their JSON record, and write them if asked."""
    if arguments.json:
        print(strict.dumps({**record, "data": origin}, lambda _: None))
    else:
        print(Table([], [f"Read {origin}"]), *tables, sep="\n\n")
    if arguments.out:
        text = "\n".join(map(_TABLES[Path(arguments.out).suffix.lower()], tables))
        write_whole(arguments.out, text.replace("\n", os.linesep).encode())


def draw(path: str | None, panels: int, paint: Callable[[Any, Any], Any]) -> None:
    """Save what `paint(plots, axes)` draws on that many axes, with no window."""
    if path is None:
        return
    from matplotlib.figure import Figure

    from .. import plots
    from ..plots.style import grid

    figure = Figure()
    paint(plots, grid(panels, figure))
    figure.savefig(picture := io.BytesIO(), format=Path(path).suffix[1:].lower(), dpi=150)
    write_whole(path, picture.getvalue())
