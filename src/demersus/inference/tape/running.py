"""The loop that runs any tape. It is the one part that is compiled, once for all models."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from demersus.inference.tape.operations import Op, compiled, value_of

LANES = 8
"""Points that are run side by side, so that the processor takes several in one instruction."""


def _across(lanes: int, instruction: str) -> Any:
    """`held[to] = held[a] (instruction) held[b]`, for all the lanes at once.

    Numba would take the lanes one at a time, since it cannot tell that the registers do not overlap.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        held = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        registers = builder.bitcast(held, ir.VectorType(ir.DoubleType(), lanes).as_pointer())
        to, a, b = (builder.gep(registers, [register]) for register in arguments[1:])
        result = getattr(builder, instruction)(builder.load(a, align=8), builder.load(b, align=8))
        builder.store(result, to, align=8)
        return context.get_dummy_value()

    @intrinsic
    def operate(typing: Any, held: Any, to: Any, a: Any, b: Any) -> Any:
        return types.void(held, types.int64, types.int64, types.int64), generate

    return operate


_add, _subtract, _multiply, _divide = (_across(LANES, name) for name in ("fadd", "fsub", "fmul", "fdiv"))


@compiled
def _run_lanes(code: np.ndarray, runs: np.ndarray, held: np.ndarray) -> None:
    """The commonest operations have loops of their own, in which nothing is asked for each number."""
    stop = np.uint64(0)
    for run in range(len(runs)):
        op, start, stop = runs[run, 0], stop, stop + np.uint64(runs[run, 1])
        if op == Op.MULTIPLY:
            for line in range(start, stop):
                _multiply(held, code[line, 0], code[line, 1], code[line, 2])
        elif op == Op.ADD:
            for line in range(start, stop):
                _add(held, code[line, 0], code[line, 1], code[line, 2])
        elif op == Op.SUBTRACT:
            for line in range(start, stop):
                _subtract(held, code[line, 0], code[line, 1], code[line, 2])
        elif op == Op.DIVIDE:
            for line in range(start, stop):
                _divide(held, code[line, 0], code[line, 1], code[line, 2])
        else:
            for line in range(start, stop):
                to, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3]
                for lane in range(LANES):
                    held[to, lane] = value_of(op, held[a, lane], held[b, lane], held[c, lane])


@compiled
def run_one(code: np.ndarray, runs: np.ndarray, held: np.ndarray) -> None:
    """As `_run_lanes`, for a single point."""
    stop = np.uint64(0)
    for run in range(len(runs)):
        op, start, stop = runs[run, 0], stop, stop + np.uint64(runs[run, 1])
        if op == Op.MULTIPLY:
            for line in range(start, stop):
                held[code[line, 0]] = held[code[line, 1]] * held[code[line, 2]]
        elif op == Op.ADD:
            for line in range(start, stop):
                held[code[line, 0]] = held[code[line, 1]] + held[code[line, 2]]
        elif op == Op.SUBTRACT:
            for line in range(start, stop):
                held[code[line, 0]] = held[code[line, 1]] - held[code[line, 2]]
        elif op == Op.DIVIDE:
            for line in range(start, stop):
                held[code[line, 0]] = held[code[line, 1]] / held[code[line, 2]]
        else:
            for line in range(start, stop):
                held[code[line, 0]] = value_of(op, held[code[line, 1]], held[code[line, 2]], held[code[line, 3]])


@compiled
def run_many(code: np.ndarray, runs: np.ndarray, held: np.ndarray, outputs: np.ndarray, points: Any) -> np.ndarray:
    """`held` has the constants in every lane. The last point fills any lanes that are left over."""
    results = np.empty((len(points), len(outputs)))
    for first in range(0, len(points), LANES):
        for lane in range(LANES):
            for register in range(points.shape[1]):
                held[register, lane] = points[min(first + lane, len(points) - 1), register]
        _run_lanes(code, runs, held)
        for lane in range(min(LANES, len(points) - first)):
            for place in range(len(outputs)):
                results[first + lane, place] = held[outputs[place], lane]
    return results
