"""Arithmetic on vectors, memory and loops, recorded as one LLVM function."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

INTEGER, DOUBLE, SINGLE = ir.IntType(64), ir.DoubleType(), ir.FloatType()
POINTER = DOUBLE.as_pointer()
_INDEX = ir.IntType(32)


@functools.lru_cache(maxsize=1024)
def _repeated(scalar: ir.Constant, width: int) -> ir.Constant:
    """A vector of one number. Each is made once, since llvmlite is slow to make and to print them."""
    return ir.Constant(ir.VectorType(scalar.type, width), [scalar] * width)


@dataclass(frozen=True, eq=False)
class Value:
    """A number or a vector of numbers in the function being written."""

    function: Function
    node: Any
    literal: float | None = None
    """The number in every lane, where it is known already."""

    @property
    def element(self) -> Any:
        return getattr(self.node.type, "element", self.node.type)

    @property
    def width(self) -> int:
        """The number of lanes; 0 for a scalar."""
        return getattr(self.node.type, "count", 0)

    def like(self, other: Value | float) -> Value:
        """`other` with this value's type."""
        if isinstance(other, Value):
            return other.broadcast(self.width) if self.width and not other.width else other
        return self.function.constant(other, self.element, self.width)

    def instruction(self, name: str, other: Value | float) -> Value:
        """One of LLVM's binary instructions."""
        # "contract" allows fused multiply-adds, and no other liberty with rounding or NaN.
        flags = {"flags": ("contract",)} if name.startswith("f") else {}
        node = getattr(self.function.builder, name)(self.node, self.like(other).node, **flags)
        return Value(self.function, node)

    def __add__(self, other: Value | float) -> Value:
        return self.instruction("add" if self.element == INTEGER else "fadd", other)

    def __sub__(self, other: Value | float) -> Value:
        return self.instruction("sub" if self.element == INTEGER else "fsub", other)

    def __mul__(self, other: Value | float) -> Value:
        return self.instruction("mul" if self.element == INTEGER else "fmul", other)

    def __truediv__(self, other: Value | float) -> Value:
        return self.instruction("fdiv", other)

    def __radd__(self, other: float) -> Value:
        return self.like(other) + self

    def __rsub__(self, other: float) -> Value:
        return self.like(other) - self

    def __rmul__(self, other: float) -> Value:
        return self.like(other) * self

    def __rtruediv__(self, other: float) -> Value:
        return self.like(other) / self

    def __neg__(self) -> Value:
        return self * -1.0 if self.literal is None else self.like(-self.literal)

    def __and__(self, other: Value | int) -> Value:
        return self.instruction("and_", other)

    def __or__(self, other: Value | int) -> Value:
        return self.instruction("or_", other)

    def __xor__(self, other: Value | int) -> Value:
        return self.instruction("xor", other)

    def __lshift__(self, other: Value | int) -> Value:
        return self.instruction("shl", other)

    def __rshift__(self, other: Value | int) -> Value:
        """With zeros shifted in."""
        return self.instruction("lshr", other)

    def __invert__(self) -> Value:
        """For a mask: its opposite."""
        return self ^ 1

    def compare(self, sign: str, other: Value | float) -> Value:
        """A mask, false where either side is NaN."""
        builder = self.function.builder
        instruction = builder.icmp_signed if self.element == INTEGER else builder.fcmp_ordered
        return Value(self.function, instruction(sign, self.node, self.like(other).node))

    def bits(self) -> Value:
        """For a mask: an integer with a bit for each lane."""
        packed = self.function.builder.bitcast(self.node, ir.IntType(self.width))
        return Value(self.function, packed).cast("zext", INTEGER)

    def count_bits(self) -> Value:
        return Value(self.function, self.function.builder.ctpop(self.node))

    def minimum(self, other: Value | float) -> Value:
        """The smaller; this value where either is NaN."""
        return self.compare(">", other).select(self.like(other), self)

    def maximum(self, other: Value | float) -> Value:
        """The larger; this value where either is NaN."""
        return self.compare("<", other).select(self.like(other), self)

    def select(self, yes: Value, no: Value | float) -> Value:
        """For a mask: `yes` where it is true, `no` elsewhere."""
        return Value(self.function, self.function.builder.select(self.node, yes.node, yes.like(no).node))

    def clip(self, lower: Value | float, upper: Value | float) -> Value:
        """Within the bounds; NaN becomes `lower`."""
        raised = self.compare(">", lower).select(self, lower)
        return raised.compare("<", upper).select(raised, upper)

    def intrinsic(self, name: str, *others: Value) -> Value:
        """One of LLVM's functions of floats, such as sqrt, fabs, floor or fma."""
        suffix = (f"v{self.width}" if self.width else "") + self.element.intrinsic_name
        callee = self.function.declare(f"llvm.{name}.{suffix}", self.node.type, 1 + len(others))
        return Value(
            self.function, self.function.builder.call(callee, [each.node for each in (self, *others)])
        )

    def cast(self, how: str, element: Any) -> Value:
        """Converted by one of LLVM's casts, such as bitcast, fptrunc or fptosi."""
        kind = ir.VectorType(element, self.width) if self.width else element
        return Value(self.function, getattr(self.function.builder, how)(self.node, kind))

    def broadcast(self, width: int) -> Value:
        single, lanes = self.function.gather([self]).node, _repeated(_INDEX(0), width)
        return Value(self.function, self.function.builder.shuffle_vector(single, single, lanes))

    def lane(self, index: Value | int) -> Value:
        place = index.node if isinstance(index, Value) else _INDEX(index)
        return Value(self.function, self.function.builder.extract_element(self.node, place))

    def with_lane(self, index: Value, scalar: Value) -> Value:
        return Value(self.function, self.function.builder.insert_element(self.node, scalar.node, index.node))

    def polynomial(self, coefficients: Sequence[Any]) -> Value:
        """Σ coefficients[p] × self^p, by Horner's rule."""
        total = self.like(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = total * self + coefficient
        return total


@dataclass(frozen=True)
class Memory:
    """An array in the function being written."""

    function: Function
    node: Any
    element: Any = DOUBLE

    def __add__(self, offset: Value | int) -> Memory:
        index = offset.node if isinstance(offset, Value) else INTEGER(offset)
        return Memory(self.function, self.function.builder.gep(self.node, [index]), self.element)

    def __getitem__(self, offset: Value | int) -> Value:
        return (self + offset).load()

    def __setitem__(self, offset: Value | int, value: Value | float) -> None:
        (self + offset).store(
            value if isinstance(value, Value) else self.function.constant(value, self.element)
        )

    def of(self, element: Any) -> Memory:
        """The same address, holding another type."""
        return Memory(self.function, self.function.builder.bitcast(self.node, element.as_pointer()), element)

    def load(self, width: int = 0) -> Value:
        source = self.of(ir.VectorType(self.element, width)) if width else self
        return Value(self.function, self.function.builder.load(source.node, align=4))

    def store(self, value: Value) -> None:
        self.function.builder.store(value.node, self.of(value.node.type).node, align=4)


class Variable:
    """A value that changes in a loop or a branch. The compiler keeps it in a register."""

    def __init__(self, initial: Value) -> None:
        self._place, self._width = initial.function.variable(initial), initial.width

    @property
    def value(self) -> Value:
        return self._place.load(self._width)

    @value.setter
    def value(self, value: Value) -> None:
        self._place.store(value)


class Function:
    """A C function with no result. `signature` has an "i" for each integer and a "p" for each pointer."""

    NAME = "kernel"

    def __init__(self, signature: str) -> None:
        self.module = ir.Module()
        types = [INTEGER if letter == "i" else POINTER for letter in signature]
        function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), types), self.NAME)
        function.attributes.add("nounwind")
        function.attributes.alignstack = 64  # Vectors that spill must not straddle cache lines.
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.arguments: list[Any] = [
            Value(self, each) if each.type == INTEGER else Memory(self, each) for each in function.args
        ]

    def constant(self, number: Any, element: Any = DOUBLE, width: int = 0) -> Value:
        """One number in all `width` lanes, or a list with a number for each lane."""
        if isinstance(number, list):
            return Value(self, ir.Constant(ir.VectorType(element, len(number)), number))
        number = int(number) if isinstance(element, ir.IntType) else float(number)
        return Value(self, _repeated(element(number), width) if width else element(number), number)

    def integer(self, number: int) -> Value:
        return self.constant(number, INTEGER)

    def gather(self, scalars: Sequence[Value]) -> Value:
        node = ir.Constant(ir.VectorType(scalars[0].node.type, len(scalars)), ir.Undefined)
        for index, scalar in enumerate(scalars):
            node = self.builder.insert_element(node, scalar.node, _INDEX(index))
        return Value(self, node)

    def variable(self, initial: Value) -> Memory:
        """A place for a value that changes in a loop. The compiler keeps it in a register."""
        with self.builder.goto_block(self.builder.function.entry_basic_block):
            self.builder.position_at_start(self.builder.block)
            place = Memory(self, self.builder.alloca(initial.node.type), initial.element)
        place.store(initial)
        return place

    def memory(self, address: Value) -> Memory:
        return Memory(self, self.builder.inttoptr(address.node, POINTER))

    def declare(self, name: str, kind: Any, arity: int) -> Any:
        """An outside function whose arguments and result are all of one type."""
        known = self.module.globals.get(name)
        return known or ir.Function(self.module, ir.FunctionType(kind, [kind] * arity), name)

    def call(self, address: Value, *arguments: Value | Memory) -> None:
        """Call the C function at `address`."""
        nodes = [each.node for each in arguments]
        kind = ir.FunctionType(ir.VoidType(), [node.type for node in nodes])
        self.builder.call(self.builder.inttoptr(address.node, kind.as_pointer()), nodes)

    @contextmanager
    def loop(self, stop: Value | int, stride: int = 1) -> Iterator[Value]:
        """Repeat the block for each index in range(0, stop, stride)."""
        builder, before = self.builder, self.builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = Value(self, builder.phi(INTEGER))
        index.node.add_incoming(INTEGER(0), before)
        builder.cbranch(builder.icmp_signed("<", index.node, index.like(stop).node), body, after)
        builder.position_at_end(body)
        yield index
        index.node.add_incoming((index + stride).node, builder.block)
        builder.branch(test)
        builder.position_at_end(after)

    @contextmanager
    def when(self, condition: Value, *, rare: bool = False) -> Iterator[None]:
        """Run the block if `condition` holds. A `rare` block is kept out of the way of the rest."""
        with self.builder.if_then(condition.node, likely=False if rare else None):
            yield

    @contextmanager
    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        """Repeat the block for as long as `condition` holds before it."""
        builder = self.builder
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        builder.cbranch(condition().node, body, after)
        builder.position_at_end(body)
        yield
        builder.branch(test)
        builder.position_at_end(after)

    @contextmanager
    def each_bit(self, bits: Value, *, descending: bool = False) -> Iterator[Value]:
        """Repeat the block for the place of each bit that is set."""
        left, never_zero = Variable(bits), ir.IntType(1)(1)
        with self.repeat(lambda: left.value.compare("!=", 0)):
            rest = left.value
            if descending:
                place = 63 - Value(self, self.builder.ctlz(rest.node, never_zero))
                left.value = rest ^ (self.integer(1) << place)
            else:
                place = Value(self, self.builder.cttz(rest.node, never_zero))
                left.value = rest & (rest - 1)
            yield place

    def finish(self) -> str:
        """The function as LLVM source."""
        self.builder.ret_void()
        return str(self.module)
