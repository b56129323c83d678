"""Arrays of `Lanes`, for kernels that index by several things, such as `key[sex, age, bin]`.

In Python such an array is a C-ordered one whose last axis is the WIDTH lanes. In a kernel,
`in_lanes` hides that axis: a full index then reads or writes `Lanes`, a shorter one gives the
array within, and `shape` leaves the lanes out. There are no slices or negative indices.
"""

import math
import operator
from typing import Any, TypeAlias

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, make_attribute_wrapper, models, register_model
from numpy.typing import DTypeLike

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.simd.lanes import WIDTH, LanesType, declare, matrix

LaneArray: TypeAlias = Any


def zeros(*shape: int, dtype: DTypeLike = float) -> Floats:
    """An array of this shape and then WIDTH, that starts on a cache line."""
    array = matrix(math.prod(shape), WIDTH, dtype)
    array.fill(0)
    return array.reshape(*shape, WIDTH)


class LaneArrayType(types.Type):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"LaneArray({dtype}, {ndim})")


@register_model(LaneArrayType)
class _LaneArrayModel(models.StructModel):
    def __init__(self, manager: Any, kind: LaneArrayType) -> None:
        shape = types.UniTuple(types.intp, kind.ndim)
        super().__init__(manager, kind, [("data", types.CPointer(kind.dtype)), ("shape", shape)])


make_attribute_wrapper(LaneArrayType, "shape", "shape")


def _build(context: Any, builder: Any, kind: LaneArrayType, data: Any, shape: list[Any]) -> Any:
    array = cgutils.create_struct_proxy(kind)(context, builder)
    array.data, array.shape = data, cgutils.pack_array(builder, shape)
    return array._getvalue()


def _type_in_lanes(kind: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types(list(map(_type_in_lanes, kind)), kind.instance_class)
    if kind.layout != "C" or kind.ndim < 2:
        raise TypeError(f"{kind} is not C-ordered with an axis besides the lanes")
    return LaneArrayType(kind.dtype, kind.ndim - 1)


def _value_in_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        fields = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        converted = [_value_in_lanes(context, builder, *field) for field in fields]
        return context.make_tuple(builder, _type_in_lanes(kind), converted)
    array = context.make_array(kind)(context, builder, value)
    *shape, width = cgutils.unpack_tuple(builder, array.shape)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, width.type(WIDTH - 1), width)
    return _build(context, builder, _type_in_lanes(kind), array.data, shape)


@intrinsic
def in_lanes(_typing: Any, arrays: Any) -> Any:
    """An array as a LaneArray, or a NamedTuple of arrays as one of LaneArrays."""

    def lower(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        return _value_in_lanes(context, builder, arrays, args[0])

    return _type_in_lanes(arrays)(arrays), lower


def _item_type(array: Any, index: Any) -> Any:
    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    if not isinstance(array, LaneArrayType) or not all(isinstance(p, types.Integer) for p in parts):
        return None
    if len(parts) < array.ndim:
        return LaneArrayType(array.dtype, array.ndim - len(parts))
    return LanesType(array.dtype) if len(parts) == array.ndim else None


def _assignment_type(array: Any, index: Any, value: Any) -> Any:
    fits = isinstance(value, LanesType) and _item_type(array, index) == value
    return types.none if fits else None


declare(operator.getitem, _item_type)
declare(operator.setitem, _assignment_type)


def _locate(context: Any, builder: Any, sig: Any, args: Any) -> tuple[Any, list[Any]]:
    """The address of an item, and the lengths of the axes that the index leaves."""
    array = cgutils.create_struct_proxy(sig.args[0])(context, builder, args[0])
    parts = [(args[1], sig.args[1])]
    if isinstance(sig.args[1], types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, args[1]), sig.args[1], strict=True))
    shape, offset = cgutils.unpack_tuple(builder, array.shape), cgutils.intp_t(0)
    for axis, length in enumerate(shape):
        offset = builder.mul(offset, length)
        if axis < len(parts):
            index = context.cast(builder, *parts[axis], types.intp)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, index, length)
            offset = builder.add(offset, index)
    address = builder.gep(array.data, [builder.mul(offset, offset.type(WIDTH))])
    return address, shape[len(parts) :]


@lower_builtin(operator.getitem, LaneArrayType, types.Any)
def _load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address, inner_shape = _locate(context, builder, sig, args)
    if inner_shape:
        return _build(context, builder, sig.return_type, address, inner_shape)
    vector = context.get_value_type(sig.return_type)
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)


@lower_builtin(operator.setitem, LaneArrayType, types.Any, LanesType)
def _store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address, _ = _locate(context, builder, sig, args)
    builder.store(args[2], builder.bitcast(address, args[2].type.as_pointer()), align=4)
    return context.get_dummy_value()
