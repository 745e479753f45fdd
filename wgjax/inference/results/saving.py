"""Saved fits: strict JSON with a format version. Non-finite numbers are the strings "nan", "inf" and "-inf"."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...data.sample import Sample
from ...estimation.drivers.fitter import loglik_at
from ...estimation.packing import stacked
from ...estimation.status import CODES, NAMES, Status
from ...estimation.verdicts import Verdict
from ...families.family import Family
from ...families.names import family as resolve
from ...families.properties import probes
from ...runtime.execution import Execution
from .. import strict
from ..estimates import Estimates, by_name

FORMAT, VERSION = "wgjax.fit", 1
# How far a log-likelihood may move, relatively, when it is computed again. Near an edge a formula may lose digits.
_SLACK = {Verdict.CONVERGED: 1e-8, Verdict.NOT_IDENTIFIED: 1e-6, Verdict.BOUNDARY: 1e-4}


def save(fit: dict[str, Any], path: str | Path) -> None:
    """Write the state of a `Fit`."""
    family, data, estimates = fit["family"], fit["data"], Estimates(**fit["estimates"])
    params, custom = by_name(family, estimates.values), not family.law.baseline.built_in
    record = {
        "format": FORMAT,
        "version": VERSION,
        "wgjax": __version__,
        "family": family.name,
        "custom": custom,
        "method": fit["method"],
        "status": NAMES[CODES[estimates.verdict]],
        "unbounded": bool(estimates.verdict == Verdict.SPIKE),
        "message": fit["message"],
        "loglik": fit["loglik"],
        "objective": estimates.objective,
        "params": params,
        "stderr": by_name(family, estimates.stderr),
        "foothold": by_name(family, estimates.profile_start),
        "correlation": estimates.correlation,
        "trace": fit["trace"],
        "data": {
            "left": data.left,
            "right": data.right,
            "entry": data.entry if data.is_truncated else None,
            "weight": data.rows.weight,
        },
    }
    if custom:
        record["probes"] = probes.probes(family.law, [params] if estimates.verdict == Verdict.CONVERGED else [])
    Path(path).write_text(strict.dumps(record, str) + "\n", encoding="utf-8")


def read(path: str | Path, family: Family | None) -> dict[str, Any]:
    """The state of the saved `Fit`."""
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
        state = _state(record, family)
        where = _difference(state, record.get("probes", [])) if record["custom"] else None
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from error
    if where:
        raise ValueError(f"{path} is a fit of another formula than the one given: {where}")
    return state


def _difference(fit: dict[str, Any], stored: probes.Probes) -> str | None:
    """How the family given differs from the one that was fitted, if it does."""
    law, estimates = fit["family"].law, Estimates(**fit["estimates"])
    if estimates.verdict in _SLACK:
        loglik = loglik_at(law, stacked(fit["data"]), estimates.values[None], Execution())[0]
        if not abs(loglik - fit["loglik"]) <= _SLACK[estimates.verdict] * (len(fit["data"]) + abs(fit["loglik"])):
            return f"at the estimates, its log-likelihood is {loglik:.8g}, and was {fit['loglik']:.8g}"
    return probes.difference(law, stored)


def _state(record: dict[str, Any], family: Family | None) -> dict[str, Any]:
    if family is None and record["custom"]:
        raise ValueError(f"this is a fit of your own family {record['family']!r}: pass it as wg.load(path, family=...)")
    family = resolve(record["family"] if family is None else family)
    # A formula of the user's is known by what it computes, and a built-in family by its name.
    known = record["custom"] or (family.law.baseline.built_in and family.name == record["family"])
    if not known or set(family.param_names) != set(record["params"]):
        given = (
            "" if family.law.baseline.built_in else "your own "
        ) + f"{family.name!r} with {', '.join(family.param_names)}"
        raise ValueError(f"this is a fit of {record['family']!r} with {', '.join(record['params'])}, not of {given}")
    values, stderr, profile_start = (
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
        "estimates": Estimates(
            values,
            stderr,
            np.array(record["correlation"], float),
            np.float64(record["objective"]),
            verdict,
            profile_start,
        )._asdict(),
        "trace": None if record["trace"] is None else np.array(record["trace"], float),
    }
