"""A number type for numba that holds one value for each of WIDTH trials.

Arithmetic on `Lanes` is written as on floats and compiles to vector instructions, in single or
double precision, on any processor. Nothing depends on the compiler noticing that a loop could
be vectorised. A comparison gives a mask: choose with `where`, and branch only on `any_lane`.

`rows(array, column)` is a window WIDTH columns wide on a C-ordered matrix whose columns are
trials. Indexing the window by row reads or writes `Lanes`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model
from numpy.typing import DTypeLike, NDArray

WIDTH = 16

# These exist only inside compiled code, where numba checks them.
Lanes: TypeAlias = Any
Rows: TypeAlias = Any
Values: TypeAlias = Any  # Lanes in a kernel, and an array or a number in Python


def padded(values: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """A writable C-ordered copy, with the last trial repeated to fill the last lanes."""
    count = values.shape[-1]
    out = np.empty((*values.shape[:-1], count + -count % WIDTH), dtype)
    out[..., :count] = values
    out[..., count:] = values[..., -1:]
    return out


def matrix(n_rows: int, width: int, dtype: DTypeLike) -> NDArray[Any]:
    """An empty matrix that starts on a cache line, so that no load straddles two."""
    size = n_rows * width * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(n_rows, width)


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


class RowsType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Rows({dtype})")


MASK = LanesType(types.boolean)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


@register_model(RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, kind: RowsType) -> None:
        data = ("data", types.CPointer(kind.dtype))
        super().__init__(manager, kind, [data, ("stride", types.intp), ("n_rows", types.intp)])


def splat(builder: Any, scalar: Any) -> Any:
    """The LLVM vector with `scalar` in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _widen(context: Any, builder: Any, value: Any, kind: Any, to: LanesType) -> Any:
    if isinstance(kind, LanesType):
        return value
    return splat(builder, context.cast(builder, value, kind, to.dtype))


def _common(*kinds: Any) -> LanesType | None:
    """The one Lanes type among these, if the others are plain numbers."""
    wide = {kind for kind in kinds if not isinstance(kind, types.Number)}
    only = wide.pop() if len(wide) == 1 else None
    return only if isinstance(only, LanesType) else None


def declare(function: Any, result: Callable[..., Any]) -> None:
    """Tell numba that `function` returns `result(*argument types)`, unless that is None."""

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, args: Any, _keywords: Any) -> Any:
            kind = result(*args)
            return None if kind is None else signature(kind, *args)


def _binary(function: Any, emit: Callable[..., Any], gives: LanesType | None = None) -> None:
    declare(function, lambda *kinds: _common(*kinds) and (gives or _common(*kinds)))

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind: Any = _common(*sig.args)
        pairs = zip(args, sig.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair, kind) for pair in pairs))

    for kinds in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _binary(getattr(operator, _name), _arithmetic(_instruction))
    _binary(getattr(operator, "i" + _name), _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _binary(getattr(operator, _name), _comparison(_symbol), MASK)
_binary(operator.and_, lambda builder, a, b: builder.and_(a, b))
_binary(operator.or_, lambda builder, a, b: builder.or_(a, b))


def _unary(function: Any, emit: Callable[..., Any]) -> None:
    declare(function, _common)
    lower_builtin(function, LanesType)(lambda _context, builder, _sig, args: emit(builder, *args))


def _call_llvm(builder: Any, name: str, x: Any) -> Any:
    full_name = f"llvm.{name}.v{WIDTH}{x.type.element.intrinsic_name}"
    kind = ir.FunctionType(x.type, [x.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])


_unary(operator.neg, lambda builder, x: builder.fneg(x))
_unary(operator.invert, lambda builder, mask: builder.xor(mask, mask.type([1] * WIDTH)))
_unary(abs, lambda builder, x: _call_llvm(builder, "fabs", x))


@intrinsic
def sqrt(_typing: Any, x: Any) -> Any:
    return x(x), lambda _context, builder, _sig, args: _call_llvm(builder, "sqrt", args[0])


@intrinsic
def floor(_typing: Any, x: Any) -> Any:
    return x(x), lambda _context, builder, _sig, args: _call_llvm(builder, "floor", args[0])


@intrinsic
def full(_typing: Any, like: Any, value: Any) -> Any:
    """Lanes that all hold `value`, at the precision of `like` (Lanes or Rows)."""
    kind = LanesType(like.dtype)

    def lower(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        return _widen(context, builder, args[1], value, kind)

    return kind(like, value), lower


@intrinsic
def where(_typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Choose lane by lane. One of the choices may be a plain number."""
    kind: Any = _common(yes, no)

    def lower(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        chosen = _widen(context, builder, args[1], yes, kind)
        return builder.select(args[0], chosen, _widen(context, builder, args[2], no, kind))

    return kind(mask, yes, no), lower


@intrinsic
def any_lane(_typing: Any, mask: Any) -> Any:
    def lower(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), lower


@intrinsic
def rows(_typing: Any, array: Any, column: Any) -> Any:
    """A window on WIDTH columns of a matrix, from `column` on."""
    kind = RowsType(array.dtype)

    def lower(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        source = context.make_array(array)(context, builder, args[0])
        window = cgutils.create_struct_proxy(kind)(context, builder)
        window.n_rows, window.stride = cgutils.unpack_tuple(builder, source.shape)
        window.data = builder.gep(source.data, [args[1]])
        if context.enable_boundscheck:
            last = builder.add(args[1], args[1].type(WIDTH - 1))
            cgutils.do_boundscheck(context, builder, last, window.stride)
        return window._getvalue()

    return (kind(array, types.intp), lower) if (array.ndim, array.layout) == (2, "C") else None


def _address(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    window = cgutils.create_struct_proxy(sig.args[0])(context, builder, args[0])
    row = context.cast(builder, args[1], sig.args[1], types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, row, window.n_rows)
    vector = context.get_value_type(LanesType(sig.args[0].dtype))
    start = builder.gep(window.data, [builder.mul(row, window.stride)])
    return builder.bitcast(start, vector.as_pointer())


def _row_of(window: Any, *_: Any) -> LanesType | None:
    return LanesType(window.dtype) if isinstance(window, RowsType) else None


declare(operator.getitem, _row_of)
declare(operator.setitem, lambda w, _, value: types.none if _row_of(w) == value else None)


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, sig, args), align=4)


@lower_builtin(operator.setitem, RowsType, types.Integer, LanesType)
def _store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    builder.store(args[2], _address(context, builder, sig, args), align=4)
    return context.get_dummy_value()
