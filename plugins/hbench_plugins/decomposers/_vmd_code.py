"""Numbers, loops and branches that emit their own instructions.

VMD's kernels are Python functions that run once, while Numba compiles. `a + b` on a `Number` emits an addition,
`for i in code.range(n)` emits a loop, and a loop over Python's own `range` unrolls. Numba would take several times as
long to compile the same steps from plain Python, and every new install waits for that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE, INDEX, TRUTH = ir.DoubleType(), ir.IntType(64), ir.IntType(1)


def raw(number: Any, kind: Any = INDEX) -> Any:
    """LLVM's value for a `Number`, or for a Python number, which becomes a constant of that kind."""
    if isinstance(number, Number):
        return number.value
    return kind(number) if isinstance(number, int | float) else number


def _operator(on_integers: str, on_floats: str = "") -> Callable[[Number, Any], Number]:
    def apply(self: Number, other: Any) -> Number:
        emit = getattr(self.builder, on_floats if self.value.type == DOUBLE else on_integers)
        return Number(self.builder, emit(self.value, raw(other, self.value.type)))

    return apply


def _comparison(sign: str) -> Callable[[Number, Any], Number]:
    def compare(self: Number, other: Any) -> Number:
        emit = self.builder.fcmp_ordered if self.value.type == DOUBLE else self.builder.icmp_signed
        return Number(self.builder, emit(sign, self.value, raw(other, self.value.type)))

    return compare


@dataclass(frozen=True, eq=False)
class Number:
    """An integer, a float or a truth value of the running kernel. The two sides of an operator are of one kind."""

    builder: Any
    value: Any

    __add__, __sub__, __mul__ = _operator("add", "fadd"), _operator("sub", "fsub"), _operator("mul", "fmul")
    __truediv__, __floordiv__, __mod__ = _operator("", "fdiv"), _operator("udiv"), _operator("urem")
    __and__, __or__ = _operator("and_"), _operator("or_")
    __lt__, __le__, __gt__, __ge__ = _comparison("<"), _comparison("<="), _comparison(">"), _comparison(">=")
    equals = _comparison("==")

    def __invert__(self) -> Number:
        return Number(self.builder, self.builder.not_(self.value))

    def __abs__(self) -> Number:
        return self.apply("fabs")

    def __bool__(self) -> bool:
        raise TypeError("a Number has no value until the kernel runs: branch with Code.when")

    def apply(self, function: str) -> Number:
        """One of LLVM's functions of a float, such as cos."""
        declared = self.builder.module.declare_intrinsic(f"llvm.{function}", [DOUBLE])
        return Number(self.builder, self.builder.call(declared, [self.value]))

    def as_float(self) -> Number:
        return Number(self.builder, self.builder.sitofp(self.value, DOUBLE))

    def choose(self, if_true: Any, if_false: Any) -> Number:
        return Number(self.builder, self.builder.select(self.value, raw(if_true), raw(if_false)))


@dataclass(frozen=True)
class Variable:
    """A number that outlives a branch, or one turn of a loop."""

    builder: Any
    pointer: Any
    kind: Any

    def get(self) -> Number:
        return Number(self.builder, self.builder.load(self.pointer))

    def set(self, number: Any) -> None:
        self.builder.store(raw(number, self.kind), self.pointer)


@dataclass(frozen=True)
class Code:
    """The kernel that is being emitted."""

    builder: Any

    def variable(self, first: Number | float) -> Variable:
        value = raw(first, TRUTH if isinstance(first, bool) else DOUBLE if isinstance(first, float) else INDEX)
        return Variable(self.builder, cgutils.alloca_once_value(self.builder, value), value.type)

    def range(self, start: Number | int, stop: Number | int, step: int = 1) -> Iterator[Number]:
        with cgutils.for_range_slice(self.builder, raw(start), raw(stop), INDEX(step), inc=step > 0) as (index, _):
            yield Number(self.builder, index)

    def when(self, condition: Number) -> AbstractContextManager[Any]:
        return self.builder.if_then(condition.value)

    @contextmanager
    def repeat_while(self, condition: Callable[[], Number]) -> Iterator[None]:
        test, body, after = (self.builder.append_basic_block() for _ in range(3))
        self.builder.branch(test)
        self.builder.position_at_end(test)
        self.builder.cbranch(condition().value, body, after)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(test)
        self.builder.position_at_end(after)
