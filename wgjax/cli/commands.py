"""Each command, as a thin layer over the library."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..data import datasets
from ..data.reading import read
from ..data.sample import Sample, summary
from ..errors import fraction, unknown, whole
from ..families.catalogue import NAMED, PLAIN, WRAPPERS, example, label
from ..families.composites import COMPOSITES
from ..families.names import family
from ..inference.results.fit import Fit
from ..inference.results.fitting import fit_quietly
from ..inference.table import Table
from ..runtime.progress import progress
from . import regression
from .output import check_paths, draw, report
from .parser import READ_FLAGS


def _sample(arguments: Namespace) -> tuple[Sample, str]:
    """The data, and what was read."""
    check_paths(arguments)
    name, options = arguments.data, {flag: getattr(arguments, flag) for flag in (*READ_FLAGS, "where", "block")}
    covariates = regression.columns(arguments)
    if name == "-" or Path(name).exists():
        sample = read(name, covariates=covariates, **options)
        return sample, summary(sample)
    if (bundled := name.lower().replace("-", "_")) not in datasets.names():
        raise ValueError(f"there is no file {name!r}, and it is an {unknown('data set', name, datasets.names())}")
    if given := [flag for flag, value in options.items() if value]:
        raise ValueError(f"--{given[0].replace('_', '-')} is for files, and {name} is a bundled data set")
    return Sample(datasets.load(bundled)), f"{bundled}: {datasets.describe(bundled)}"


def _fitted(arguments: Namespace) -> tuple[Fit, str]:
    chosen = family(arguments.family)
    fraction("--level", arguments.level)
    sample, origin = _sample(arguments)
    with progress("fitting", None):
        return fit_quietly(chosen, sample, arguments.method, **regression.formulas(arguments)), origin


def _record(result: Fit) -> dict[str, Any]:
    names = ("method", "n", "status", "message", "loglik", "params", "stderr", "aic", "aicc", "bic", "hqic")
    return {"family": label(result.family), **{n: getattr(result, n) for n in names}, "failures": result.data.failures}


def _ends(table: Table) -> dict[str, list[float]]:
    return {row["parameter"]: [row["low"], row["high"]] for row in table}


def _groups(arguments: Namespace) -> int:
    from ..inference.comparison.groups import fit_groups_quietly

    if others := [flag for flag in ("aft", "ph", "vary", "at", "gof", "save") if vars(arguments)[flag] is not None] + [
        "method"
    ] * (arguments.method != "mle"):
        raise ValueError(
            f"--group does not go with --{others[0]}. For one group alone, give --where {arguments.group}=…"
        )
    chosen, level = family(arguments.family), fraction("--level", arguments.level)
    sample, origin = _sample(arguments)
    with progress("fitting", None):
        groups = fit_groups_quietly(chosen, sample, arguments.group)
        tables = {"groups": groups.estimates, "tests": groups.tests}
        if arguments.interval:
            tables["intervals"] = _joined(
                {g: own.table(arguments.interval, level) for g, own in groups.fits.items()},
                f"{100 * level:g}% {arguments.interval} intervals",
            )
        if arguments.quantile:
            each = {
                g: own.quantile(arguments.quantile, level, arguments.interval).table() for g, own in groups.fits.items()
            }
            tables["quantiles"] = _joined(each, next(iter(each.values())).notes[0] if each else "")
    report(
        arguments,
        origin,
        list(tables.values()),
        {"family": label(chosen), **{name: list(table) for name, table in tables.items()}},
    )
    draw(arguments.plot, 1, lambda plots, axes: plots.levels(groups, ax=axes[0]))
    return int(not groups.fits)


def _joined(tables: dict[Any, Table], note: str) -> Table:
    return Table([{"group": group, **row} for group, table in tables.items() for row in table], notes=[note])


def fit(arguments: Namespace) -> int:
    if arguments.group:
        return _groups(arguments)
    result, origin = _fitted(arguments)
    conditions = regression.conditions(arguments, result)
    subject: Any = result
    if result.design is not None and arguments.quantile and not conditions:
        example = ",".join(f"{name}=…" for name in result.design.covariates)
        raise ValueError(f"a quantile depends on the covariates: give --at {example}")
    with progress("computing", None):
        tables, record = [result.table(arguments.interval, arguments.level)], _record(result)
        if arguments.interval:
            record["intervals"] = _ends(tables[0])
        if conditions:
            subject = result.at({name: [given[name] for given in conditions] for name in conditions[0]})
            tables.append(subject.table())
            record["at"] = list(tables[-1])
        if arguments.quantile:
            tables.append(subject.quantile(arguments.quantile, arguments.level, arguments.interval).table())
            record["quantiles"] = list(tables[-1])
    if arguments.gof is not None:
        found = result.gof(arguments.gof, arguments.seed)
        tables.append(found.table())
        record["gof"] = vars(found)
    report(arguments, origin, tables, record)
    if arguments.save:
        result.save(arguments.save)
    if result.design is None:
        draw(arguments.plot, 6, lambda plots, axes: plots.diagnostics(result, axes))
    else:
        regression.plot(arguments.plot, result, next(iter(conditions), None))
    return int(result.status == "failed")


def compare(arguments: Namespace) -> int:
    from ..inference.comparison.compare import compare

    sample, origin = _sample(arguments)
    table = compare(
        arguments.family and [name for text in arguments.family for name in _split(text)],
        sample,
        by=arguments.by,
        **regression.formulas(arguments),
    )
    report(arguments, origin, [table], {"n": sample.n, "rows": list(table)})
    best = [result for result in table.fits.values() if result.status != "failed"][:4]
    if best and best[0].design is not None:
        regression.plot(arguments.plot, best[0], None)
        return 0
    draw(arguments.plot, 2, lambda plots, axes: (plots.histogram(best, ax=axes[0]), plots.survival(best, ax=axes[1])))
    return int(not best)


def causes(arguments: Namespace) -> int:
    from ..inference.results.causes import fit_causes_quietly

    chosen, level = family(arguments.family), fraction("--level", arguments.level)
    sample, origin = _sample(arguments)
    with progress("fitting", None):
        result = fit_causes_quietly(chosen, sample)
        asked = {
            name: getattr(result, name)(at, level).table()
            for name in ("quantile", "survival")
            if (at := vars(arguments)[name])
        }
    table = result.table()
    record = {"n": sample.n, "rows": list(table), **{name: list(rows) for name, rows in asked.items()}}
    report(arguments, origin, [table, *asked.values()], record)

    def paint(plots: Any, axes: Any) -> None:
        for (cause, own), ax in zip(result.fits.items(), axes, strict=True):
            plots.weibull_paper(own, ax=ax).set_title(str(cause), parse_math=False)

    draw(arguments.plot, len(result.fits), paint)
    return int(any(own.status == "failed" for own in result.fits.values()))


def _split(text: str) -> list[str]:
    """Split at the commas that are outside all brackets."""
    parts, depth = [""], 0
    for piece in re.split(r"([(),])", text):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return parts


def bootstrap(arguments: Namespace) -> None:
    from ..inference.resampling.percentiles import method_name
    from ..inference.results.bootstrap import bootstrap

    method = method_name(arguments.interval)
    result, origin = _fitted(arguments)
    boot = bootstrap(result, arguments.replicates, arguments.seed, arguments.kind, workers=arguments.workers)
    table = boot.table(method, arguments.level)
    record = {"kind": boot.kind, "seed": boot.seed, "counts": boot.counts, "bias": boot.bias, "stderr": boot.stderr}
    report(
        arguments, origin, [table, result.table()], {**_record(result), "bootstrap": record, "intervals": _ends(table)}
    )
    names = list(result.params)

    def paint(plots: Any, axes: Any) -> None:
        for name, ax in zip(names, axes, strict=True):
            plots.bootstrap(boot, name, arguments.level, method, ax=ax)

    draw(arguments.plot, len(names), paint)


def study(arguments: Namespace) -> None:
    from ..studies.run import study

    check_paths(arguments, table=False)
    result = study(arguments.config, arguments.out, workers=arguments.workers, client=arguments.scheduler)
    print(
        result,
        Table([], [f"Stored in {arguments.out}: summary.csv, summary.md, summary.tex and the replicates."]),
        sep="\n\n",
    )
    targets = [name for name, truth in result.manifest["cells"][0]["truths"].items() if truth is not None]

    def paint(plots: Any, axes: Any) -> None:
        for i, target in enumerate(targets):
            plots.coverage(result, target, ax=axes[i])
            plots.bias(result, target, ax=axes[len(targets) + i])

    if arguments.plot and not targets:
        raise ValueError("--plot needs a target with a true value; add one such as quantile(0.5)")
    draw(arguments.plot, 2 * len(targets), paint)


def reproduce(arguments: Namespace) -> None:
    from ..papers.reproduce import reproduce

    print(*reproduce(arguments.paper).values(), sep="\n\n\n")


def check(arguments: Namespace) -> int:
    from .check import compare_devices

    with progress("checking", None):
        table, agreed = compare_devices(whole("--samples", arguments.samples, 1, 10**7))
    print(table)
    return int(not agreed)


def families(_: Namespace) -> None:
    def rows(kind: str, entries: dict[str, tuple[Any, Any]]) -> Table:
        return Table([{kind: n, "parameters": ", ".join(p), "definition": d} for n, (p, d) in entries.items()])

    print(
        rows("baseline", {n: (f.param_names, f.law.baseline.__doc__) for n, f in PLAIN.items()}),
        rows("generator", {n: ([p.name for p in w.layer.params], w.layer.__doc__) for n, w in WRAPPERS.items()}),
        Table([{"composite": example(kind), "definition": kind.__doc__} for kind in COMPOSITES.values()]),
        rows("named model", {n: (f.param_names, f.name) for n, f in NAMED.items()}),
        "G is a cdf, S = 1 − G and H = −log S. Generators nest: beta_g(exponentiated(weibull)).fix(a=1).",
        Table([{"data set": name, "description": datasets.describe(name)} for name in datasets.names()]),
        sep="\n\n",
    )
