"""Rewrite a formula so that nothing cancels in either tail.

Toward one end of the support, each value is split into a constant, its anchor, and an excess over that. Excesses
have exact rules: that of a product a·b is δa·b + anchor(a)·δb, and that of e^a is e^anchor(a)·expm1(δa). Where the
anchors in a sum cancel, as in 1 − F, the sum of the excesses takes its place. Any choice of anchors leaves the
formula's value as it was, so a poor one costs only digits.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from .expressions import Graph, Node

LOWER, UPPER = ENDS = 0, 1
_SAME = 1e-10  # two constants that agree so well at arbitrary parameters are equal


class Rewriter:
    """`splits` has the anchor and the excess of each varying input, at each end."""

    def __init__(self, graph: Graph, splits: Mapping[Node, Sequence[tuple[Node, Node]]]) -> None:
        self._graph, self._splits = graph, splits
        self.value, self._anchor, self._excess = cache(self._value), cache(self._find_anchor), cache(self._find_excess)

    def _value(self, n: Node) -> Node:
        graph = self._graph
        if not n.varies or n.op == "input":
            return n
        for end in ENDS if n.op in ("add", "sin", "log") else ():
            inner = self._anchor(n.args[0], end)
            if n.op != "log" and self._anchor(n, end) is graph.zero and inner is not graph.zero:
                return self._excess(n, end)
            if n.op == "log" and inner is graph.one:
                return graph.node("log1p", self._excess(n.args[0], end), self.value(n.args[0]))
        args = tuple(map(self.value, n.args))
        return Node(n.op, args, n.detail, True, n.limits) if n.op == "call" else graph.node(n.op, *args)

    def _snapped(self, constant: Node, size: np.ndarray | float = 0.0) -> Node:
        """An exact 0 or 1 in place of a constant that only rounding keeps from being one."""
        if np.all(np.abs(constant.limits) <= _SAME * size):
            return self._graph.zero
        return self._graph.one if np.all(np.abs(constant.limits - 1) < _SAME) else constant

    def _find_anchor(self, n: Node, end: int) -> Node:
        graph = self._graph
        if not n.varies:
            return self._snapped(n)
        if n.op == "input":
            return self._splits[n][end][0]
        if n.op == "call":
            return graph.zero
        if n.op == "select":
            return self._anchor(n.args[1 + int(np.nan_to_num(n.args[0].limits[end, 0]))], end)
        if self._remainder(n, end) is not None:
            return graph.one
        anchors = [self._anchor(arg, end) for arg in n.args]
        if n.op == "atan" and np.isinf(limit := n.args[0].limits[end, 0]):
            return graph.number(np.arctan(limit))
        unbounded = n.op != "add" and any(np.isinf(arg.limits[end]).all() for arg in n.args)
        if unbounded or (n.op in ("div", "log") and anchors[-1] is graph.zero):
            return graph.zero
        return self._snapped(graph.node(n.op, *anchors), np.abs(anchors[0].limits) * (n.op in ("add", "sin")))

    def _find_excess(self, n: Node, end: int) -> Node:
        graph, node = self._graph, self._graph.node
        if not n.varies:
            return graph.zero
        if n.op == "input":
            return self._splits[n][end][1]
        anchor = self._anchor(n, end)
        if n.op == "add":
            return node("add", *(self._excess(arg, end) for arg in n.args))
        if n.op == "select":
            gaps = (
                self._snapped(graph.less(self._anchor(case, end), anchor), np.abs(anchor.limits)) for case in n.args[1:]
            )
            cases = (node("add", self._excess(case, end), gap) for case, gap in zip(n.args[1:], gaps, strict=True))
            return node("select", self.value(n.args[0]), *cases)
        a, b = n.args[0], n.args[-1]
        if n.op == "sin" and (centre := self._anchor(a, end)) is not graph.zero:
            half = node("sin", node("mul", graph.number(0.5), self._excess(a, end)))
            linear = node("mul", self._snapped(graph.cos(centre), 1.0), node("sin", self._excess(a, end)))
            return graph.less(linear, node("mul", node("add", anchor, anchor), node("mul", half, half)))
        if anchor is graph.zero:
            return self.value(n)
        if n.op == "atan" and np.isinf(limit := a.limits[end, 0]):
            sign = graph.number(np.sign(limit))
            return graph.less(graph.zero, node("mul", sign, node("acot", node("mul", sign, self.value(a)))))
        if n.op == "atan":  # the tangent of the difference gives it while that is under a right angle
            cosine = node("add", graph.one, node("mul", self._anchor(a, end), self.value(a)))
            near = node("atan", node("div", self._excess(a, end), cosine))
            return node("select", node("positive", cosine), graph.less(self.value(n), anchor), near)
        if (remainder := self._remainder(n, end)) is not None:
            return node("div", self.value(remainder), self.value(b))
        if n.op == "exp":
            return node("mul", anchor, node("expm1", self._excess(a, end)))
        if n.op == "log":
            return node(
                "log1p", *(node("div", part, self._anchor(a, end)) for part in (self._excess(a, end), self.value(a)))
            )
        if n.op == "div":
            return node(
                "div", graph.less(self._excess(a, end), node("mul", anchor, self._excess(b, end))), self.value(b)
            )
        return node(
            "add",
            node("mul", self._excess(a, end), self.value(b)),
            node("mul", self._anchor(a, end), self._excess(b, end)),
        )

    def _remainder(self, n: Node, end: int) -> Node | None:
        """a − b, for a ratio a/b that tends to 1 because the two have a term in common, as in G^c/(G^c + S^c)."""
        if n.op != "div" or np.any(np.abs(n.limits[end] - 1) > _SAME):
            return None
        above, below = map(_terms, n.args)
        if not (common := [term for term in above if term.varies and term in below]):
            return None
        for term in dict.fromkeys(common):
            above.remove(term)
            below.remove(term)
        return self._graph.less(self._graph.total(above), self._graph.total(below))


def _terms(n: Node) -> list[Node]:
    return [term for arg in n.args for term in _terms(arg)] if n.op == "add" else [n]
