"""The operations on single numbers. Whole numbers and truth values are held as floats."""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


class NotRecordable(Exception):
    """The function does something that a tape cannot."""


class Op(IntEnum):
    CONSTANT = 0
    INPUT = 1
    ADD = 2
    SUBTRACT = 3
    MULTIPLY = 4
    DIVIDE = 5
    CHOOSE = 6
    """The second number if the first is not 0, and otherwise the third."""
    LESS = 7
    AT_MOST = 8
    EQUAL = 9
    MAX = 10
    MIN = 11
    EXP = 12
    LOG = 13
    EXPM1 = 14
    LOG1P = 15
    SQRT = 16
    POWER = 17
    TANH = 18
    ASINH = 19
    LGAMMA = 20
    DIGAMMA = 21
    ERFC = 22
    SIGN = 23
    FLOOR = 24
    HOLD = 25
    """The number itself, through which no gradient passes."""


def compiled(function: Function) -> Function:
    """By Numba, with NumPy's infinities in place of Python's errors, and kept on disk if there is anywhere to write."""
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))


@compiled
def _digamma(x: float) -> float:
    """For x above 0: the recurrence up to 10, and then the asymptotic series."""
    if not x > 0:
        return np.nan
    result = 0.0
    while x < 10:
        result -= 1 / x
        x += 1
    s = 1 / x**2
    series = s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s * (1 / 132 - s * 691 / 32760)))))
    return result + math.log(x) - 0.5 / x - series


@numba.njit(inline="always", error_model="numpy")
def value_of(op: int, a: float, b: float, c: float) -> float:
    if op == Op.ADD:
        return a + b
    if op == Op.SUBTRACT:
        return a - b
    if op == Op.MULTIPLY:
        return a * b
    if op == Op.DIVIDE:
        return a / b
    if op == Op.CHOOSE:
        return b if a != 0 else c
    if op == Op.LESS:
        return 1.0 * (a < b)
    if op == Op.AT_MOST:
        return 1.0 * (a <= b)
    if op == Op.EQUAL:
        return 1.0 * (a == b)
    if op == Op.MAX:
        return a if a > b or a != a else b
    if op == Op.MIN:
        return a if a < b or a != a else b
    if op == Op.EXP:
        return math.exp(a)
    if op == Op.LOG:
        return math.log(a)
    if op == Op.EXPM1:
        return math.expm1(a)
    if op == Op.LOG1P:
        return math.log1p(a)
    if op == Op.SQRT:
        return math.sqrt(a)
    if op == Op.POWER:
        return math.pow(a, b)
    if op == Op.TANH:
        return math.tanh(a)
    if op == Op.ASINH:
        return math.asinh(a)
    if op == Op.LGAMMA:
        return math.lgamma(a)
    if op == Op.DIGAMMA:
        return _digamma(a)
    if op == Op.ERFC:
        return math.erfc(a)
    if op == Op.SIGN:
        return float(np.sign(a))
    if op == Op.FLOOR:
        return float(np.floor(a))
    return a
