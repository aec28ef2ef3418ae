"""Designs the grid for a set of modes, and writes the whole transform as one function."""

import functools
import math
import threading
from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.simd.builder import DOUBLE, INTEGER, SINGLE, Memory, Value, Variable
from ergoq.simd.compiler import aligned_zeros, compile_function, run
from ergoq.simd.vectors import clear, copy, reduce
from ergoq.transform.contraction import contract
from ergoq.transform.exponentials import combine_leading, write_modes
from ergoq.transform.last_axis import LastAxis, design_last_axis
from ergoq.transform.spreader import BLOCK, Spreader
from ergoq.transform.stencil import Stencil, design_stencil
from ergoq.transform.writer import Writer

# So many sets of weights share the work of locating the points. Each has a grid, and more would not fit the cache.
_GRIDS = 2
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Products:
    """All products of one mode per axis, as in `trigonometric_sums`."""

    cutoffs: tuple[int, ...]
    cosine: tuple[bool, ...]

    @property
    def shape(self) -> list[int]:
        pairs = zip(self.cutoffs, self.cosine, strict=True)
        return [cutoff + 1 if cosine else 2 * cutoff + 1 for cutoff, cosine in pairs]

    @property
    def constant(self) -> int:
        """The number of the mode that is constant."""
        place = np.where(self.cosine, 0, self.cutoffs)
        return int(np.ravel_multi_index(tuple(place), self.shape))

    def spacing(self, axis: int) -> float:
        """Between the frequencies of an axis, in cycles across the box."""
        return 0.5 if self.cosine[axis] else 1.0

    def frequencies(self, axis: int) -> Floats:
        """Those that are not negative."""
        return np.arange(self.cutoffs[axis] + 1) * self.spacing(axis)

    def normalised(self, axis: int, waves: Array) -> Array:
        """The modes at the `frequencies`, from the columns exp(2πi × frequency × u)."""
        if self.cosine[axis]:
            waves = waves.real * np.where(self.frequencies(axis), math.sqrt(2), 1)
        return waves / math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Program:
    """A compiled transform."""

    address: int
    tables: Array
    scratch_doubles: int

    def __call__(
        self, rows: Array, points: Floats, weights: Floats, counts: Array, affine: Floats, sums: Array
    ) -> None:
        """Fill those `rows` of the `sums`. `affine` holds the box's corner and the reciprocals of its sides."""
        sizes = len(rows), *weights.shape
        arrays = rows, counts, points, weights, affine, sums
        run(self.address, self.tables, aligned_zeros(self.scratch_doubles), *sizes, *arrays)


def design_grid(
    products: Products, accuracy: float, *, single: bool
) -> tuple[list[tuple[Stencil, Floats]], LastAxis]:
    """The leading axes and the last. They share nine tenths of the error, and the rest is left for rounding."""
    dimension = len(products.cutoffs)
    share = 0.9 * accuracy / dimension / math.sqrt(2) ** sum(products.cosine)
    gain = min(1e6, accuracy / (1e-7 if single else 1e-15)) ** (1 / dimension)
    bands = [(products.frequencies(axis)[-1], products.spacing(axis)) for axis in range(dimension)]
    leading = [design_stencil(*band, share, gain) for band in bands[:-1]]
    return leading, design_last_axis(*bands[-1], share, gain, single=single)


def compile_transform(products: Products, accuracy: float, *, single: bool) -> Program:
    # All workers ask at once, and one is enough to write it.
    with _LOCK:
        return _compile(products, accuracy, single=single)


@functools.lru_cache(maxsize=16)
def _compile(products: Products, accuracy: float, *, single: bool) -> Program:
    writer = Writer("iiii" + "pppppp", single=single)
    _Transform(writer, products, accuracy).write()
    return Program(compile_function(writer.function.finish()), writer.tables(), writer.scratch_doubles)


class _Transform:
    """Writes the function that `Program` calls. A channel is one set of weights."""

    def __init__(self, writer: Writer, products: Products, accuracy: float) -> None:
        self.writer, self.function, self.products = writer, writer.function, products
        self.row_count, self.weight_rows, self.channels, self.samples = writer.arguments[:4]
        self.rows, self.counts = (each.of(INTEGER) for each in writer.arguments[4:6])
        self.points, self.weights, self.affine, self.sums = writer.arguments[6:]

        self.dimension = len(products.cutoffs)
        self.stencils, self.last_axis = design_grid(products, accuracy, single=writer.element == SINGLE)
        periodic = [not each for each in products.cosine]
        self.spreader = Spreader(writer, self.stencils, self.last_axis, periodic)
        self.grids = writer.scratch(_GRIDS * self.spreader.grid_size)
        self.block_weights = writer.scratch(BLOCK, DOUBLE)
        self.narrow_weights = writer.scratch(_GRIDS * BLOCK)
        self.masses = writer.scratch(_GRIDS, DOUBLE)
        # A bit for each grid that anything has been added to.
        self.used = Variable(self.function.integer(0))

    def write(self) -> None:
        function, size = self.function, 2 * math.prod(self.products.shape)
        with function.loop(self.row_count) as index, function.loop(self.channels, _GRIDS) as channel:
            row, grids = self.rows[index], (self.channels - channel).minimum(_GRIDS)
            weight_row = row.minimum(self.weight_rows - 1)
            points = self.points + row * self.samples * self.dimension
            weights = self.weights + (weight_row * self.channels + channel) * self.samples
            self.used.value = function.integer(0)
            self._spread(points, weights, self.counts[row], grids)
            with function.loop(grids) as grid:
                sums = self.sums + (row * self.channels + channel + grid) * size
                used = ((self.used.value >> grid) & 1).compare("!=", 0)
                with function.when(used):
                    self._transform(grid, sums)
                with function.when(~used):
                    clear(sums, size)

    def _grid(self, grid: Value | int) -> Memory:
        return self.grids + grid * self.spreader.grid_size

    def _narrow_weights(self, grid: Value | int) -> Memory:
        return self.narrow_weights + grid * BLOCK

    def _spread(self, points: Memory, weights: Memory, total: Value, grids: Value) -> None:
        function = self.function
        with function.loop(total, BLOCK) as first:
            count, block = (total - first).minimum(BLOCK), points + first * self.dimension
            # A bit for each grid that has any weight in this block.
            weighty = Variable(function.integer(0))
            with function.loop(grids) as grid:
                has_weight = self._load_weights(weights + grid * self.samples + first, count, grid)
                weighty.value |= has_weight.cast("zext", INTEGER) << grid
            self.used.value |= weighty.value
            with function.when(weighty.value.compare("!=", 0)):
                self.spreader.locate(block, count, self.affine, self.affine + self.dimension)
                self._add(weighty, count, block + BLOCK * self.dimension)

    def _add(self, weighty: Variable, count: Value, upcoming: Memory) -> None:
        """Add the located points to each grid whose bit is set in `weighty`."""
        function = self.function
        if self.dimension <= 2:
            # A point adds so little to one grid that the processor would wait for the point before.
            with function.when(weighty.value.compare("==", 2**_GRIDS - 1)):
                targets = [(self._grid(grid), self._narrow_weights(grid)) for grid in range(_GRIDS)]
                self.spreader.add(targets, count, upcoming)
                weighty.value = function.integer(0)
        with function.each_bit(weighty.value) as grid:
            self.spreader.add([(self._grid(grid), self._narrow_weights(grid))], count, upcoming)

    def _load_weights(self, weights: Memory, count: Value, grid: Value) -> Value:
        """Fill `narrow_weights` and add to the grid's mass. Returns whether any weight is not zero."""
        function, width = self.function, 8
        with function.when(count.compare("<", BLOCK)):
            clear(self.block_weights, BLOCK)
        copy(weights, self.block_weights, count)
        mass, size = (Variable(function.constant(0, DOUBLE, width)) for _ in range(2))
        with function.loop(BLOCK, width) as first:
            values = (self.block_weights + first).load(width)
            (self._narrow_weights(grid) + first).store(self.writer.narrow(values))
            mass.value += values
            size.value += values.intrinsic("fabs")
        self.masses[grid] += reduce(mass.value)
        return ~reduce(size.value).compare("==", 0.0)

    def _transform(self, grid: Value, sums: Memory) -> None:
        """Take a grid to its sums, and leave it empty."""
        writer, products, last = self.writer, self.products, self.dimension - 1
        leading = [self._real_matrix(axis, stencil) for axis, (stencil, _) in enumerate(self.stencils)]
        matrix = products.normalised(last, self.last_axis.matrix(products.frequencies(last))).astype(complex)
        rows, length = contract(writer, self._grid(grid), leading, matrix, self.last_axis.lanes)
        combine_leading(writer, rows, length, products.shape[:-1], products.cosine)
        write_modes(writer, rows, length, products.shape, products.cosine, sums)
        # The constant has by far the largest Sobolev weight, and its sum is known exactly.
        sums[2 * products.constant] = self.masses[grid] * (2 * math.pi) ** (-self.dimension / 2)
        clear(self._grid(grid), self.spreader.grid_size)
        self.masses[grid] = 0.0

    def _real_matrix(self, axis: int, stencil: Stencil) -> Floats:
        """A real grid stays real: the sine of k takes the place of the mode −k until the end."""
        waves = self.products.normalised(axis, stencil.matrix(self.products.frequencies(axis)))
        return waves if self.products.cosine[axis] else np.c_[waves.imag[:, :0:-1], waves.real]
