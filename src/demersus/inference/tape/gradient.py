"""The gradient of one node, as further nodes: the chain rule, from the last operation back to the inputs."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from demersus.inference.tape.graph import ONE, ZERO, Graph, Nodes
from demersus.inference.tape.operations import NotRecordable, Op
from demersus.inference.tape.program import needed_for, runs_of


def gradient(graph: Graph, output: int, inputs: Nodes) -> Nodes:
    needed = needed_for(graph, np.array([output]))
    slopes = np.full(len(graph), ZERO, np.int32)
    slopes[output] = ONE
    for run in reversed(runs_of(graph, needed)):
        nodes = run[slopes[run] != ZERO]
        if len(nodes):
            op, *arguments = graph.rows[nodes].T
            parts = _passed_back(graph, Op(op[0]), slopes[nodes], nodes, *arguments)
            for argument, part in zip(arguments, parts, strict=False):
                varies = graph.rows[argument, 0] != Op.CONSTANT
                graph.add_at(slopes, argument[varies], part[varies])
    return slopes[inputs]


def _passed_back(graph: Graph, op: Op, slope: Nodes, result: Nodes, a: Nodes, b: Nodes, c: Nodes) -> list[Nodes]:
    """For each argument in turn: the `slope` of the result, times the result's slope in that argument."""
    plus, minus, times, over = (partial(graph.apply, one) for one in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE))
    negative, choose, number = partial(minus, ZERO), partial(graph.apply, Op.CHOOSE), graph.constants

    def to_the_chosen(other_is_passed: Nodes, first_is_passed: Nodes) -> list[Nodes]:
        """A tie shares the slope."""
        to_first = choose(other_is_passed, slope, choose(first_is_passed, ZERO, times(slope, number(0.5))))
        return [to_first, minus(slope, to_first)]

    def of_power() -> list[Nodes]:
        lower_power = choose(graph.apply(Op.EQUAL, b, ZERO), ZERO, graph.apply(Op.POWER, a, minus(b, ONE)))
        logarithm = graph.apply(Op.LOG, choose(graph.apply(Op.EQUAL, a, ZERO), ONE, a))
        return [times(slope, times(b, lower_power)), times(slope, times(result, logarithm))]

    def bell() -> Nodes:
        return times(number(-2 / math.sqrt(math.pi)), graph.apply(Op.EXP, negative(times(a, a))))

    rules: dict[Op, Callable[[], list[Nodes]]] = {
        Op.ADD: lambda: [slope, slope],
        Op.SUBTRACT: lambda: [slope, negative(slope)],
        Op.MULTIPLY: lambda: [times(slope, b), times(slope, a)],
        Op.DIVIDE: lambda: [over(slope, b), negative(times(over(slope, b), result))],
        Op.CHOOSE: lambda: [np.full_like(slope, ZERO), choose(a, slope, ZERO), choose(a, ZERO, slope)],
        Op.MAX: lambda: to_the_chosen(graph.apply(Op.LESS, b, a), graph.apply(Op.LESS, a, b)),
        Op.MIN: lambda: to_the_chosen(graph.apply(Op.LESS, a, b), graph.apply(Op.LESS, b, a)),
        Op.EXP: lambda: [times(slope, result)],
        Op.LOG: lambda: [over(slope, a)],
        Op.EXPM1: lambda: [times(slope, plus(result, ONE))],
        Op.LOG1P: lambda: [over(slope, plus(a, ONE))],
        Op.SQRT: lambda: [over(slope, plus(result, result))],
        Op.POWER: of_power,
        Op.TANH: lambda: [times(slope, minus(ONE, times(result, result)))],
        Op.ASINH: lambda: [over(slope, graph.apply(Op.SQRT, plus(ONE, times(a, a))))],
        Op.LGAMMA: lambda: [times(slope, graph.apply(Op.DIGAMMA, a))],
        Op.ERFC: lambda: [times(slope, bell())],
        **dict.fromkeys((Op.LESS, Op.AT_MOST, Op.EQUAL, Op.SIGN, Op.FLOOR, Op.HOLD), list),
    }
    if op not in rules:
        raise NotRecordable(f"{op.name} has no gradient")
    return rules[op]()
