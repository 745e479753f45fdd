"""Saved fits: strict JSON with a format version. Non-finite numbers are the strings "nan", "inf" and "-inf"."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__
from ..data import strict
from ..data.sample import Sample
from ..estimation.solve import Verdict
from ..estimation.status import Status
from ..families.family import Family
from ..families.names import family as resolve
from .estimates import Estimates, by_name

if TYPE_CHECKING:
    from .fit import Fit

FORMAT, VERSION = "wgjax.fit", 1


def save(fit: "Fit", path: str | Path) -> None:
    data, estimates = fit.data, fit._estimates
    record = {
        "format": FORMAT,
        "version": VERSION,
        "wgjax": __version__,
        "family": fit.family.name,
        "custom": not fit.family._law.baseline.built_in,
        "method": fit.method,
        "status": fit.status.value,
        "unbounded": bool(estimates.verdict == Verdict.SPIKE),
        "message": fit.message,
        "loglik": fit.loglik,
        "objective": estimates.objective,
        "params": fit.params,
        "stderr": fit.stderr,
        "foothold": by_name(fit.family, estimates.foothold),
        "correlation": estimates.correlation,
        "trace": fit.trace,
        "data": {
            "left": data.left,
            "right": data.right,
            "entry": None if data._rows.entry is None else data.entry,
            "weight": data._rows.weight,
        },
    }
    Path(path).write_text(strict.dumps(record, str) + "\n", encoding="utf-8")


def read(path: str | Path, family: Family | None) -> dict[str, Any]:
    """The fields of the saved `Fit`."""
    try:
        record = json.loads(Path(path).read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not a saved fit: {error}") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(f"{path} is not a saved fit")
    if record.get("version") != VERSION:
        raise ValueError(
            f"{path} has format version {record.get('version')}; this wgjax reads {VERSION}. Upgrade wgjax"
        )
    try:
        return _fields(record, family)
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from error


def _fields(record: dict[str, Any], family: Family | None) -> dict[str, Any]:
    if family is None and record["custom"]:
        raise ValueError(f"this is a fit of your own family {record['family']!r}: pass it as wg.load(path, family=...)")
    family = resolve(record["family"] if family is None else family)
    if family.name != record["family"] or set(family.param_names) != set(record["params"]):
        raise ValueError(
            f"this is a fit of {record['family']!r} with {', '.join(record['params'])}, not of {family.name!r}"
        )
    values, stderr, foothold = (
        np.array([record[part][name] for name in family.param_names], float)
        for part in ("params", "stderr", "foothold")
    )
    verdict = np.int64(Verdict.SPIKE if record["unbounded"] else Status(record["status"]).code)
    columns = {name: v if v is None else np.array(v, float) for name, v in record["data"].items()}
    left, right = columns.pop("left"), columns.pop("right")
    plain = np.all((left == right) | (right == np.inf))
    return {
        "family": family,
        "method": record["method"],
        "data": Sample(left, left == right, **columns) if plain else Sample.interval(left, right, **columns),
        "loglik": float(record["loglik"]),
        "message": record["message"],
        "_estimates": Estimates(
            values, stderr, np.array(record["correlation"], float), np.float64(record["objective"]), verdict, foothold
        ),
        "trace": None if record["trace"] is None else np.array(record["trace"], float),
    }
