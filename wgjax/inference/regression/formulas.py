"""Formulas, through formulaic. It evaluates Python, so a formula must first pass as plain arithmetic on columns."""

import ast
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...data.columns import Place
from ...data.covariates import Covariates, missing
from ...errors import brief, unknown

_MAX_LENGTH, _MAX_TERMS = 20_000, 2000
_MAX_OPTION = 100  # of a degree or a number of degrees of freedom
_BOLTZMANN, _ZERO_CELSIUS = 1 / 11604.518, 273.15  # in eV per kelvin, and in kelvin
_QUOTED = re.compile(r"`([^`]*)`")
_PLAIN = {"log": np.log, "log10": np.log10, "log2": np.log2, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
_SIZED = ("bs", "cr", "poly")
FUNCTIONS = ("arrhenius", *_PLAIN, "I", "C", "Treatment", *_SIZED, "center", "scale")
_DOTTED = (*(f"np.{name}" for name in _PLAIN), "contr.treatment")
_ARITHMETIC = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow


def arrhenius(celsius: Any) -> Any:
    """1/kT, so that its coefficient is an activation energy in eV."""
    return 1 / (_BOLTZMANN * (celsius + _ZERO_CELSIUS))


def _columns_in(node: ast.AST) -> list[str]:
    """The names that an expression reads. It may have nothing but those, numbers, arithmetic and `FUNCTIONS`."""
    match node:
        case ast.Name():
            return [node.id]
        case ast.Constant():
            return []
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _columns_in(node.operand)
        case ast.BinOp() if isinstance(node.op, _ARITHMETIC) and all(map(_is_numeric, (node.left, node.right))):
            found = _columns_in(node.left) + _columns_in(node.right)
            if found or not isinstance(node.op, ast.Pow):  # a tower of whole numbers would never end
                return found
        case ast.Compare() | ast.List() | ast.Tuple():
            parts = [node.left, *node.comparators] if isinstance(node, ast.Compare) else node.elts
            return [name for part in parts for name in _columns_in(part)]
        case ast.Call() if (name := ast.unparse(node.func)) in (*FUNCTIONS, *_DOTTED):
            options = [*node.args[1:], *(keyword.value for keyword in node.keywords if keyword.arg in ("df", "degree"))]
            if name in _SIZED and not all(
                isinstance(o, ast.Constant) and o.value in range(_MAX_OPTION + 1) for o in options
            ):
                raise ValueError(f"the df and degree of {name} must be whole numbers up to {_MAX_OPTION}")
            return [
                found
                for part in (*node.args, *(keyword.value for keyword in node.keywords))
                for found in _columns_in(part)
            ]
    raise ValueError(
        f"{brief(ast.unparse(node))} is not allowed. A formula has columns, arithmetic, and {', '.join(FUNCTIONS)}"
    )


def _is_numeric(node: ast.AST) -> bool:
    return not isinstance(node, ast.List | ast.Tuple) and not isinstance(getattr(node, "value", 0), str | bytes)


def _read_by(factor: Any) -> list[str]:
    if factor.eval_method.value != "python":
        return [factor.expr] * (factor.eval_method.value == "lookup")
    quoted = _QUOTED.findall(factor.expr)
    tree = ast.parse(_QUOTED.sub(lambda match: f"_quoted{quoted.index(match[1])}", factor.expr).strip(), mode="eval")
    if any(isinstance(node, ast.Constant) and "_quoted" in str(node.value) for node in ast.walk(tree)) or re.search(
        r"`[^`]*['\"\\\n#][^`]*`", factor.expr
    ):
        raise ValueError("inside a function, a name in backticks may not have or be in quotes")
    names = {f"_quoted{i}": name for i, name in enumerate(quoted)}
    return [names.get(name, name) for name in _columns_in(tree.body)]


def columns_in(keywords: Mapping[str, Any], group: str | None = None) -> list[str]:
    """Those that the `aft`, `ph` and `vary` of a fit read, and any column of groups."""
    texts = dict(keywords.get("vary") or {}) | {name: text for name, text in keywords.items() if name != "vary"}
    return [name for item in texts.items() for name in parsed(*item)[1]] + ([group] if group else [])


def parsed(target: str, text: Any) -> tuple[Any, list[str]]:
    """The formula, and the columns that it reads. Nothing is evaluated."""
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError

    if not isinstance(text, str) or len(text) > _MAX_LENGTH:
        raise TypeError(f'the formula of {target} must be text such as "arrhenius(temp) + design", not {brief(text)}')
    try:
        if any(int(power) > 3 for power in re.findall(r"\)\s*(?:\*\*|\^)\s*([0-9]+)", text)) and text.count("+") > 10:
            raise ValueError("it has too many interactions")
        formula = Formula(text.strip().removeprefix("~"))
        if not isinstance(formula, SimpleFormula):
            raise ValueError("write only the terms, with no ~ or |")
        terms = list(formula)
        if not terms or str(terms[0]) != "1":
            raise ValueError("the family's own parameters are the intercept, so it cannot be left out")
        if not 1 < len(terms) <= _MAX_TERMS:
            raise ValueError(f"it needs from 1 to {_MAX_TERMS:,} terms")
        return formula, list(dict.fromkeys(name for term in terms for f in term.factors for name in _read_by(f)))
    except (FormulaicError, SyntaxError, ValueError, RecursionError) as error:
        raise ValueError(f"in the formula {brief(text)} of {target}: {str(error).splitlines()[0]}") from error


def _frame(covariates: Covariates, like: Covariates, names: list[str], at: Place) -> Any:
    """The columns as formulaic takes them, with the kinds and the categories of those in `like`."""
    import pandas

    columns = {}
    for name in names:
        column, known = covariates[name], like[name]
        if (absent := missing(column)).any():
            more = f" (and {absent.sum() - 1:,} more)" * bool(absent.sum() > 1)
            raise ValueError(
                f"{brief(name)} is missing at {at(int(np.argmax(absent)))}{more}. Fill it in, or leave that row out"
            )
        if known.dtype != object and column.dtype == object:
            raise ValueError(f"{brief(name)} must be a number, not {brief(column[0])}")
        if known.dtype == object:
            levels = like.distinct(name)
            if other := [item for item in covariates.distinct(name) if item not in levels]:
                raise unknown(f"level of {name}", other[0], map(str, levels))
            column = pandas.Categorical(column, levels)
        columns[name] = column
    return pandas.DataFrame(columns, copy=False)


class Terms:
    """A formula, with what it has learnt from the data: their categories, and the knots of any spline."""

    def __init__(self, target: str, text: str, data: Covariates) -> None:
        self.target, self.text = target, text
        self._spec, self.reads = parsed(target, text)
        for name in self.reads:
            if name not in data:
                hint = ". Put a name with spaces or signs in `backticks`" * any(not n.isidentifier() for n in data)
                raise ValueError(f"{unknown(f'column in the formula of {target}', name, data)}{hint}")
        self._data = data
        self.names: list[str] = []

    def matrix(self, covariates: Covariates, at: Place) -> np.ndarray:
        """The columns, without the intercept. The first call must be with the data."""
        from formulaic.errors import DataMismatchWarning, FormulaicError

        frame = _frame(covariates, self._data, self.reads, at)
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                found = self._spec.get_model_matrix(
                    frame, context={"arrhenius": arrhenius, **_PLAIN}, output="pandas", na_action="ignore"
                )
        except DataMismatchWarning as error:
            known = "; ".join(
                f"{name} has {', '.join(map(str, self._data.distinct(name)[:20]))}" for name in self.reads
            )
            raise ValueError(f"a level is not among those of the data, where {known}") from error
        except (FormulaicError, TypeError, ValueError, ArithmeticError) as error:
            raise ValueError(
                f"in the formula {brief(self.text)} of {self.target}: {str(error).splitlines()[0]}{self._words()}"
            ) from error
        self._spec, self.names = (
            found.model_spec,
            [f"{self.target}:{name}" for name in found.model_spec.column_names[1:]],
        )
        matrix = np.array([column.to_numpy(float) for _, column in found.items()][1:]).reshape(-1, len(frame)).T
        if not self.names:
            raise ValueError(
                f"the formula {brief(self.text)} of {self.target} has no column: its categories have one level"
            )
        if not np.isfinite(matrix.sum()) and len(bad := np.argwhere(~np.isfinite(matrix))):
            row, column = bad[0]
            raise ValueError(
                f"{self.names[column]} is {matrix[row, column]} at {at(int(row))}: it must be a finite number"
            )
        return matrix

    def _words(self) -> str:
        """A function of a column fails most often because one cell in it is no number."""
        for name in self.reads:
            words = (
                [item for item in self._data.distinct(name) if isinstance(item, str)]
                if self._data[name].dtype == object
                else []
            )
            if words := [word for word in words if not re.fullmatch(r"[-+.,\d eE]+", word)]:
                return f". The column {brief(name)} has text, such as {brief(words[0])}"
        return ""
