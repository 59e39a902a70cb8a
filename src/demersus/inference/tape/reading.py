"""Follows the operations that JAX has traced, adding each to a graph number by number."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal

from demersus.inference.tape.arranging import ARRANGEMENTS, Settings
from demersus.inference.tape.graph import ONE, ZERO, Graph, Nodes
from demersus.inference.tape.operations import NotRecordable, Op

_MOST_TURNS = 10_000
_SAME = {
    **{"add": Op.ADD, "add_any": Op.ADD, "sub": Op.SUBTRACT, "mul": Op.MULTIPLY, "div": Op.DIVIDE},
    **{"lt": Op.LESS, "le": Op.AT_MOST, "eq": Op.EQUAL, "max": Op.MAX, "min": Op.MIN, "and": Op.MIN, "or": Op.MAX},
    **{"exp": Op.EXP, "log": Op.LOG, "expm1": Op.EXPM1, "log1p": Op.LOG1P, "sqrt": Op.SQRT, "pow": Op.POWER},
    **{"tanh": Op.TANH, "asinh": Op.ASINH, "lgamma": Op.LGAMMA, "digamma": Op.DIGAMMA, "erfc": Op.ERFC},
    **{"sign": Op.SIGN, "floor": Op.FLOOR, "stop_gradient": Op.HOLD},
}
"""JAX's names for the operations of a tape."""
_NOT_FOR_WHOLE_NUMBERS = ("div", "and", "or", "not", "xor")
"""JAX rounds the first, and takes the others bit by bit."""


def read(graph: Graph, traced: ClosedJaxpr, arguments: Sequence[Nodes]) -> list[Nodes]:
    """The nodes of the results. A function with a gradient of its own is differentiated as it is written."""
    given = [*(known(graph, value) for value in traced.consts), *arguments]
    nodes = dict(zip([*traced.jaxpr.constvars, *traced.jaxpr.invars], given, strict=True))

    def nodes_of(variable: Any) -> Nodes:
        return graph.constants(variable.val) if isinstance(variable, Literal) else nodes[variable]

    for equation in traced.jaxpr.eqns:
        results = _results(graph, equation, [nodes_of(variable) for variable in equation.invars])
        results = results if equation.primitive.multiple_results else [results]
        nodes.update(zip(equation.outvars, map(np.asarray, results), strict=True))
    return [nodes_of(variable) for variable in traced.jaxpr.outvars]


def known(graph: Graph, value: Any) -> Nodes:
    """A random key has no value here, since no operation that takes one can be recorded."""
    is_key = jax.dtypes.issubdtype(getattr(value, "dtype", float), jax.dtypes.prng_key)
    return graph.constants(np.full(value.shape, np.nan) if is_key else value)


def _results(graph: Graph, equation: JaxprEqn, arguments: list[Nodes]) -> Any:
    name, settings = equation.primitive.name, equation.params
    if name in _NOT_FOR_WHOLE_NUMBERS and equation.outvars[0].aval.dtype.kind in "iu":  # type: ignore[attr-defined]
        raise NotRecordable(f"it has {name} of whole numbers")
    if name in _SAME:
        return graph.apply(_SAME[name], *arguments)
    if name == "convert_element_type":
        return _converted(graph, arguments[0], equation.invars[0].aval.dtype.kind, settings["new_dtype"].kind)  # type: ignore[attr-defined]
    if name in _COMPOSED:
        return _COMPOSED[name](graph, *arguments)
    rule = ARRANGEMENTS.get(name) or _WITH_SETTINGS.get(name)
    if rule is None:
        raise NotRecordable(f"it has the operation {name}")
    return rule(graph, settings, *arguments)


def _converted(graph: Graph, nodes: Nodes, old_kind: str, new_kind: str) -> Nodes:
    if new_kind == "b" and old_kind != "b":
        return _not(graph, graph.apply(Op.EQUAL, nodes, ZERO))
    if new_kind in "iu" and old_kind == "f":
        return graph.apply(Op.MULTIPLY, graph.apply(Op.SIGN, nodes), graph.apply(Op.FLOOR, _abs(graph, nodes)))
    return nodes


def _not(graph: Graph, nodes: Nodes) -> Nodes:
    return graph.apply(Op.SUBTRACT, ONE, nodes)


def _abs(graph: Graph, nodes: Nodes) -> Nodes:
    return graph.apply(Op.MULTIPLY, graph.apply(Op.SIGN, nodes), nodes)


def _logistic(graph: Graph, nodes: Nodes) -> Nodes:
    """Below -700 it is flat, where the exponential would overflow and leave no gradient."""
    odds_against = graph.apply(Op.EXP, graph.apply(Op.MIN, graph.apply(Op.SUBTRACT, ZERO, nodes), graph.constants(700)))
    return graph.apply(Op.DIVIDE, ONE, graph.apply(Op.ADD, ONE, odds_against))


def _select(graph: Graph, which: Nodes, first: Nodes, *others: Nodes) -> Nodes:
    if len(others) == 1:
        return graph.apply(Op.CHOOSE, which, others[0], first)
    for number, other in enumerate(others, 1):
        first = graph.apply(Op.CHOOSE, graph.apply(Op.EQUAL, which, graph.constants(number)), other, first)
    return first


_COMPOSED: dict[str, Callable[..., Nodes]] = {
    "gt": lambda graph, a, b: graph.apply(Op.LESS, b, a),
    "ge": lambda graph, a, b: graph.apply(Op.AT_MOST, b, a),
    "ne": lambda graph, a, b: _not(graph, graph.apply(Op.EQUAL, a, b)),
    "neg": lambda graph, a: graph.apply(Op.SUBTRACT, ZERO, a),
    "xor": lambda graph, a, b: _not(graph, graph.apply(Op.EQUAL, a, b)),
    "not": _not,
    "abs": _abs,
    "is_finite": lambda graph, a: graph.apply(Op.LESS, _abs(graph, a), graph.constants(np.inf)),
    "square": lambda graph, a: graph.apply(Op.MULTIPLY, a, a),
    "rsqrt": lambda graph, a: graph.apply(Op.DIVIDE, ONE, graph.apply(Op.SQRT, a)),
    "erf": lambda graph, a: graph.apply(Op.SUBTRACT, ONE, graph.apply(Op.ERFC, a)),
    "logistic": _logistic,
    "select_n": _select,
    "clamp": lambda graph, low, a, high: graph.apply(Op.MIN, graph.apply(Op.MAX, a, low), high),
    "copy": lambda _, a: a,
}


def _whole_power(graph: Graph, settings: Settings, nodes: Nodes) -> Nodes:
    result = np.full(nodes.shape, ONE)
    for _ in range(abs(settings["y"])):
        result = graph.apply(Op.MULTIPLY, result, nodes)
    return result if settings["y"] >= 0 else graph.apply(Op.DIVIDE, ONE, result)


def _scan(graph: Graph, settings: Settings, *arguments: Nodes) -> list[Nodes]:
    body, fixed_count, carried_count = settings["jaxpr"], settings["num_consts"], settings["num_carry"]
    fixed, carried = arguments[:fixed_count], list(arguments[fixed_count : fixed_count + carried_count])
    by_turn = [np.zeros((settings["length"], *one.shape), np.int32) for one in body.out_avals[carried_count:]]
    for turn in range(settings["length"])[:: -1 if settings["reverse"] else 1]:
        of_turn = [np.asarray(one[turn]) for one in arguments[fixed_count + carried_count :]]
        results = read(graph, body, [*fixed, *carried, *of_turn])
        carried = results[:carried_count]
        for kept, result in zip(by_turn, results[carried_count:], strict=True):
            kept[turn] = result
    return [*carried, *by_turn]


def _while(graph: Graph, settings: Settings, *arguments: Nodes) -> list[Nodes]:
    first, second = settings["cond_nconsts"], settings["cond_nconsts"] + settings["body_nconsts"]
    of_test, of_body, carried = arguments[:first], arguments[first:second], list(arguments[second:])
    for _ in range(_MOST_TURNS):
        (goes_on,) = read(graph, settings["cond_jaxpr"], [*of_test, *carried])
        is_unfinished = graph.whole_numbers(goes_on)
        if not is_unfinished.any():
            return carried
        if not is_unfinished.all():
            raise NotRecordable("loops that run side by side differ in length")
        carried = read(graph, settings["body_jaxpr"], [*of_body, *carried])
    raise NotRecordable("a loop is too long")


def _branch(graph: Graph, settings: Settings, which: Nodes, *arguments: Nodes) -> list[Nodes]:
    return read(graph, settings["branches"][int(graph.whole_numbers(which))], arguments)


def _calling(key: str) -> Callable[..., list[Nodes]]:
    return lambda graph, settings, *arguments: read(graph, settings[key], arguments)


_WITH_SETTINGS: dict[str, Callable[..., Any]] = {
    "integer_pow": _whole_power,
    "scan": _scan,
    "while": _while,
    "cond": _branch,
    "jit": _calling("jaxpr"),
    "closed_call": _calling("call_jaxpr"),
    "custom_jvp_call": _calling("call_jaxpr"),
    "custom_vjp_call": _calling("call_jaxpr"),
}
