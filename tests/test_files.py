"""A file is written whole or not at all, and one with bad content is refused clearly."""

import errno
import json
import os
import shutil
from functools import reduce
from operator import getitem

import pytest

import wgjax as wg
from tests.support import ROOT
from wgjax.cli.main import main
from wgjax.files import write_whole


@pytest.mark.parametrize(("flag", "name"), [("--save", "fit.json"), ("--out", "fit.tex"), ("--plot", "fit.svg")])
def test_a_full_disk_leaves_the_earlier_file(flag, name, tmp_path, monkeypatch, capsys):
    def fsync(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(os, "fsync", fsync)
    assert main(["fit", "aarset", flag, str(tmp_path / name)]) == 1
    assert f"{name}: No space left" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "earlier")]


def test_a_link_and_a_mode_survive_and_a_device_is_written_to(tmp_path):
    (tmp_path / "real").write_text("earlier")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    write_whole(tmp_path / "link", b"later")
    assert ((tmp_path / "real").read_text(), (tmp_path / "real").stat().st_mode & 0o777) == ("later", 0o640)
    write_whole(os.devnull, b"later")
    assert not os.path.isfile(os.devnull)


def places(document, path=()):
    """The path of every key, and of the first entry of every list."""
    for key in document if isinstance(document, dict) else range(bool(document)) if isinstance(document, list) else ():
        yield (*path, key)
        yield from places(document[key], (*path, key))


def damaged(path, place, *value):
    """Write the document with this place set to the value, or without it. Returns the text that it had."""
    document = json.loads(text := path.read_text())
    parent = reduce(getitem, place[:-1], document)
    parent.__setitem__(place[-1], *value) if value else parent.pop(place[-1])
    path.write_text(json.dumps(document))
    return text


@pytest.mark.parametrize("kind", ["fit", "study"])
def test_any_damage_is_harmless_or_a_clear_error(kind, tmp_path):
    shutil.copytree(ROOT / "tests" / "studies" / "study-v1", tmp_path, dirs_exist_ok=True)
    wg.fit("weibull", [1, 2, 4]).save(tmp_path / "fit.json")
    path, refused = tmp_path / ("fit.json" if kind == "fit" else "manifest.json"), 0
    for place in list(places(json.loads(path.read_text()))):
        for value in ((), (None,), ("x",), (-1,), ([],), ({},)):
            text = damaged(path, place, *value)
            try:
                repr(wg.load(path) if kind == "fit" else wg.load_study(tmp_path))
            except ValueError as error:
                assert str(tmp_path) in str(error), (place, value)
                refused += 1
            path.write_text(text)
    assert refused > 100


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        (("params", "shape"), (-1,), r"shape of weibull must be a number in \(0, inf\)"),
        (("stderr",), (), "stderr is missing"),
        (("data", "left", 0), ("x",), r"data.left\[0\] must be a number"),
        (("status",), ("fine",), "status must be one of converged"),
    ],
)
def test_the_error_names_the_place(place, value, words, tmp_path):
    wg.fit("weibull", [1, 2, 4]).save(tmp_path / "fit.json")
    damaged(tmp_path / "fit.json", place, *value)
    with pytest.raises(ValueError, match=f"fit.json is damaged: {words}"):
        wg.load(tmp_path / "fit.json")
