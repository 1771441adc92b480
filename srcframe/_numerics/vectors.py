"""Vectors of eight numbers, which compiled loops keep in the processor's registers.

The compiler vectorises only long loops by itself, and a row of sensitivities is short. These
vectors take `+`, `-` and `*`, with each other and with floats. Each operation is one instruction of
LLVM, which splits it on processors with narrower registers.

The cache of a compiled function does not notice changes here. With any change, also change the
files that import this one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from srcframe._numerics.layout import LANES

_IR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _Vector("Vector")
register_model(_Vector)(lambda manager, own: models.PrimitiveModel(manager, own, _IR))


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    """A pointer to the vector at this index. `NUMBA_BOUNDSCHECK` checks both its ends."""
    given = zip(cgutils.unpack_tuple(builder, index), kinds[-1], strict=True)
    first = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    first += [cgutils.intp_t(0)] * (kinds[-2].ndim - len(first))
    last = [*first[:-1], builder.add(first[-1], cgutils.intp_t(LANES - 1))]
    parts = context.make_array(kinds[-2])(context, builder, array)
    for place in (last, first) if context.enable_boundscheck else (first,):
        pointer = cgutils.get_item_pointer(
            context, builder, kinds[-2], parts, place, boundscheck=context.enable_boundscheck
        )
    return builder.bitcast(pointer, _IR.as_pointer())


def _is_doubles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def _load(typing: Any, array: Any, *index: Any) -> Any:
    """`load(array, i, j)` is array[i, j:j + 8]. Any further indices of the array are 0."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, *values), align=8)

    signature = _VECTOR(array, types.StarArgTuple.from_types(index))
    return (signature, build) if _is_doubles(array) else None


def _store(typing: Any, vector: Any, array: Any, *index: Any) -> Any:
    """`store(vector, array, i, j)` writes where `load(array, i, j)` reads."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[0], _address(context, builder, signature.args, *values[1:]), align=8)
        return context.get_dummy_value()

    signature = types.none(_VECTOR, array, types.StarArgTuple.from_types(index))
    return (signature, build) if _is_doubles(array) else None


def _zeros(typing: Any) -> Any:
    """A vector of zeros."""
    return _VECTOR(), lambda *_: _IR([0.0] * LANES)


def _total(typing: Any, vector: Any) -> Any:
    """The sum of a vector's numbers."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (sums,), size = values, LANES
        while size := size // 2:
            halves = (_picked(builder, sums, range(start, start + size)) for start in (0, size))
            sums = builder.fadd(*halves)
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(_VECTOR), build


def _with_first(typing: Any, vector: Any, number: Any) -> Any:
    """The vector with this number in place of its first."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(*values, _INDEX(0))

    return _VECTOR(_VECTOR, types.float64), build


def _least(typing: Any, first: Any, second: Any) -> Any:
    """The smaller number of two vectors at each place."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values), *values)

    return _VECTOR(_VECTOR, _VECTOR), build


def _picked(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(list(lanes)))


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Let an operator take two vectors, or a vector and a float."""
    operands = [(_VECTOR, _VECTOR), (_VECTOR, types.float64), (types.float64, _VECTOR)]
    type_callable(operation)(lambda _: lambda a, b: _VECTOR if (a, b) in operands else None)

    def as_vector(builder: Any, value: Any) -> Any:
        if value.type == _IR:
            return value
        return _picked(builder, builder.insert_element(_IR(None), value, _INDEX(0)), [0] * LANES)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = (as_vector(builder, value) for value in values)
        return getattr(builder, instruction)(*vectors, flags=("contract",))

    for kinds in operands:
        lower_builtin(operation, *kinds)(build)


load, store, zeros = map(intrinsic, (_load, _store, _zeros))
total, with_first, least = map(intrinsic, (_total, _with_first, _least))
for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), f"f{_name}")
    _define(getattr(operator, f"i{_name}"), f"f{_name}")
