"""Each command, as a thin layer over the library."""

import re
from argparse import Namespace
from collections import defaultdict
from dataclasses import replace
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
from . import answers, regression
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


def _asked(arguments: Namespace, result: Fit, subject: Any) -> dict[str, Table]:
    return answers.curves(arguments, subject) | answers.of_the_fleet(arguments, result)


def _groups(arguments: Namespace) -> int:
    from ..inference.comparison.groups import fit_groups_quietly

    others = [
        flag for flag in ("aft", "ph", "vary", "at", "gof", "save", "stress") if vars(arguments)[flag] is not None
    ]
    if others := others + ["method"] * (arguments.method != "mle"):
        raise ValueError(f"--group does not go with --{others[0]}. For one group, give --where {arguments.group}=…")
    chosen, level = family(arguments.family), fraction("--level", arguments.level)
    sample, origin = _sample(arguments)
    with progress("fitting", None):
        groups, each = fit_groups_quietly(chosen, sample, arguments.group), defaultdict[str, dict[Any, Table]](dict)
        for group, own in groups.fits.items():
            found = (
                {"intervals": own.table(arguments.interval, level, **answers.options(arguments))}
                if arguments.interval
                else {}
            )
            for name, table in (found | _asked(arguments, own, own)).items():
                each[name][group] = table
    tables = {"groups": groups.estimates, "tests": groups.tests} | {name: _joined(own) for name, own in each.items()}
    report(arguments, origin, list(tables.values()), {"family": label(chosen), **_rows(tables)})
    draw(arguments.plot, 1, lambda plots, axes: plots.levels(groups, ax=axes[0]))
    return int(not groups.fits)


def _rows(tables: dict[str, Table]) -> dict[str, list[Any]]:
    return {name: list(table) for name, table in tables.items()}


def _joined(tables: dict[Any, Table]) -> Table:
    first = next(iter(tables.values()))
    rows = [{"group": group, **row} for group, table in tables.items() for row in table]
    return Table(rows, (), first.notes[:1], first.formats)


def _against_stress(arguments: Namespace, strength: Fit) -> Table:
    from ..inference.answers.exceedance import exceedance

    sample, origin = _sample(Namespace(**vars(arguments) | {"data": arguments.stress}))
    stress = fit_quietly(arguments.stress_family or arguments.family, sample)
    table = exceedance(strength, stress, arguments.level, arguments.interval, **answers.options(arguments)).table()
    return replace(table, title=[f"P(X > Y), where Y is {label(stress.family)} ({stress.status}), fitted to {origin}"])


def fit(arguments: Namespace) -> int:
    if arguments.group:
        return _groups(arguments)
    result, origin = _fitted(arguments)
    conditions, more = regression.conditions(arguments, result), {}
    subject: Any = result
    if (
        result.design is not None
        and not conditions
        and any(vars(arguments)[flag] for flag in ("quantile", "survival", "mean", "upto"))
    ):
        example = ",".join(f"{name}=…" for name in result.design.covariates)
        raise ValueError(f"that depends on the covariates: give --at {example}")
    with progress("computing", None):
        tables, record = (
            [result.table(arguments.interval, arguments.level, **answers.options(arguments))],
            _record(result),
        )
        if arguments.interval:
            record["intervals"] = _ends(tables[0])
        if conditions:
            subject = result.at({name: [given[name] for given in conditions] for name in conditions[0]})
            more["at"] = subject.table()
        more |= _asked(arguments, result, subject)
        if arguments.stress:
            more["exceedance"] = _against_stress(arguments, result)
    tables, record = [*tables, *more.values()], {**record, "table": list(tables[0]), **_rows(more)}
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

    chosen, (sample, origin) = family(arguments.family), _sample(arguments)
    with progress("fitting", None):
        result = fit_causes_quietly(chosen, sample)
        asked = answers.curves(arguments, result)
    table = result.table()
    record = {"n": sample.n, "rows": list(table), **_rows(asked)}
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
    boot = bootstrap(
        result,
        arguments.replicates,
        arguments.seed,
        arguments.kind,
        workers=arguments.workers,
        censoring=arguments.censoring,
    )
    table = boot.table(method, arguments.level, side=arguments.side)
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
