"""Four numbers at once, for kernels: a type that + − * / accept, and the functions that go with it.

The compiler will not reorder a sum, nor vectorise a short loop well. Written with lanes, a kernel has that
speed with one order of operations, and so one rounding. Arrays are contiguous floats, indexed as if flat.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from inspect import Parameter, signature
from math import factorial, pi
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4
_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
_SIN = [(-1) ** k * pi ** (2 * k + 1) / factorial(2 * k + 1) for k in range(9, -1, -1)]
_COS = [(-1) ** k * pi ** (2 * k) / factorial(2 * k) for k in range(9, -1, -1)]
_EXP = [1 / factorial(k) for k in range(11, -1, -1)]
_SQUARINGS, _LARGEST_EXPONENT = 7, 60.0


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes("srmd.lanes")


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    single = builder.insert_element(ir.Constant(ir.VectorType(value.type, WIDTH), None), value, _INT(0))
    return builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(_INT, WIDTH), None))


def _alike(context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    """Floats; or lanes, if any is."""
    floats = [
        value if kind == _LANES else context.cast(builder, value, kind, types.float64)
        for kind, value in zip(kinds, values, strict=True)
    ]
    return [_spread(builder, value) for value in floats] if _LANES in kinds else floats


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = values[0].type
    name = f"llvm.{name}." + (f"v{WIDTH}f64" if kind == _VECTOR else "f64")
    function = ir.FunctionType(kind, [kind] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, function, name), values)


def _like(value: Any, number: float) -> Any:
    return value.type([number] * WIDTH if value.type == _VECTOR else number)


def _horner(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    value = _like(x, coefficients[0])
    for coefficient in coefficients[1:]:
        value = _call(builder, "fmuladd", value, x, _like(x, coefficient))
    return value


def _arithmetic(name: str, context: Any, builder: Any, kind: Any, values: Any) -> Any:
    return getattr(builder, name)(*_alike(context, builder, kind.args, values))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        type_callable(_operator)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
        for _pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(_operator, *_pair)(partial(_arithmetic, _instruction))


def _defined(emit: Callable[..., Any], typed: Callable[..., Any]) -> Any:
    """An intrinsic with the parameters of `emit` after its first. `typed` gives its signature and builder."""

    def define(typing: Any, *kinds: Any) -> Any:
        return typed(*kinds)

    parameters = signature(emit).parameters
    vars(define).update(
        __signature__=signature(emit).replace(
            parameters=[Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in parameters]
        )
    )
    define.__name__, define.__doc__ = emit.__name__, emit.__doc__
    return intrinsic(define)


def _elementwise(count: int) -> Callable[[Callable[..., Any]], Any]:
    """For a function of floats or of lanes, with `count` results."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def build(context: Any, builder: Any, kind: Any, values: Any) -> Any:
            result = emit(builder, *_alike(context, builder, kind.args, values))
            return result if count == 1 else context.make_tuple(builder, kind.return_type, result)

        def typed(*kinds: Any) -> Any:
            one = _LANES if _LANES in kinds else types.float64
            return (one if count == 1 else types.UniTuple(one, count))(*kinds), build

        return _defined(emit, typed)

    return decorate


def _taking(*wanted: Any, gives: Any = _LANES) -> Callable[[Callable[..., Any]], Any]:
    """For a function of these types. An array arrives as the address of its first number."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def build(context: Any, builder: Any, kind: Any, values: Any) -> Any:
            given = [
                context.make_array(each)(context, builder, value).data
                if isinstance(each, types.Array)
                else value
                for each, value in zip(kind.args, values, strict=True)
            ]
            result = emit(builder, *given)
            return context.get_dummy_value() if gives == types.none else result

        def typed(*kinds: Any) -> Any:
            pairs = list(zip(kinds, wanted, strict=True))
            if any(
                want is types.Array and (kind.layout, kind.dtype) != ("C", types.float64)
                for kind, want in pairs
            ):
                return None
            return gives(*(kind if want is types.Array else want for kind, want in pairs)), build

        return _defined(emit, typed)

    return decorate


def _address(builder: Any, array: Any, first: Any) -> Any:
    return builder.bitcast(builder.gep(array, [first]), _VECTOR.as_pointer())


def _before(builder: Any, first: Any, end: Any) -> Any:
    places = ir.VectorType(first.type, WIDTH)(list(range(WIDTH)))
    return builder.icmp_signed("<", places, _spread(builder, builder.sub(end, first)))


@_taking(types.float64)
def repeated(builder: Any, number: Any) -> Any:
    """The number in every lane."""
    return _spread(builder, number)


@_taking(types.Array, types.intp)
def load(builder: Any, array: Any, first: Any) -> Any:
    """Unchecked."""
    return builder.load(_address(builder, array, first), align=8)


@_taking(types.Array, types.intp, _LANES, gives=types.none)
def store(builder: Any, array: Any, first: Any, value: Any) -> None:
    """Unchecked."""
    builder.store(value, _address(builder, array, first), align=8)


@_taking(types.Array, types.intp, types.intp)
def load_to(builder: Any, array: Any, first: Any, end: Any) -> Any:
    """From `first`, which is before `end`. The lanes from `end` on repeat the last number before it."""
    result, last = cgutils.alloca_once(builder, _VECTOR), builder.sub(end, end.type(1))
    is_whole = builder.icmp_signed("<=", builder.add(first, first.type(WIDTH)), end)
    with builder.if_else(is_whole, likely=True) as (whole, cut):
        with whole:
            builder.store(builder.load(_address(builder, array, first), align=8), result)
        with cut:
            value = _VECTOR(None)
            for lane in range(WIDTH):
                place = builder.add(first, first.type(lane))
                place = builder.select(builder.icmp_signed("<", place, last), place, last)
                value = builder.insert_element(value, builder.load(builder.gep(array, [place])), _INT(lane))
            builder.store(value, result)
    return builder.load(result)


@_taking(types.Array, types.intp, types.intp, _LANES, gives=types.none)
def store_to(builder: Any, array: Any, first: Any, end: Any, value: Any) -> None:
    """From `first`, which is before `end`, and nothing from `end` on."""
    is_whole = builder.icmp_signed("<=", builder.add(first, first.type(WIDTH)), end)
    last = builder.sub(end, end.type(1))
    with builder.if_else(is_whole, likely=True) as (whole, cut):
        with whole:
            builder.store(value, _address(builder, array, first), align=8)
        with cut:
            for lane in reversed(range(WIDTH - 1)):  # Surplus lanes land on the last place, before its own.
                place = builder.add(first, first.type(lane))
                place = builder.select(builder.icmp_signed("<", place, last), place, last)
                builder.store(builder.extract_element(value, _INT(lane)), builder.gep(array, [place]))


@_taking(types.Array, types.intp, types.intp, types.intp)
def column(builder: Any, array: Any, first: Any, stride: Any, end: Any) -> Any:
    """Numbers a `stride` apart. The lanes that would lie from `end` on repeat the `first`."""
    value = _VECTOR(None)
    for lane in range(WIDTH):
        place = builder.add(first, builder.mul(stride, first.type(lane)))
        place = builder.select(builder.icmp_signed("<", place, end), place, first)
        value = builder.insert_element(value, builder.load(builder.gep(array, [place])), _INT(lane))
    return value


@_taking(_LANES, types.intp, types.intp)
def cut(builder: Any, value: Any, first: Any, end: Any) -> Any:
    """The lanes, counted from `first`, with zero in those from `end` on."""
    return builder.select(_before(builder, first, end), value, _VECTOR(None))


@_taking(_LANES, types.intp, gives=types.float64)
def lane(builder: Any, value: Any, which: Any) -> Any:
    """One of the numbers."""
    return builder.extract_element(value, which)


@_taking(_LANES, gives=types.float64)
def total(builder: Any, value: Any) -> Any:
    """The sum of the lanes."""
    a, b, c, d = (builder.extract_element(value, _INT(k)) for k in range(WIDTH))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


@_elementwise(1)
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one step where the processor has it."""
    return _call(builder, "fmuladd", a, b, c)


@_elementwise(1)
def clip(builder: Any, x: Any, low: Any, high: Any) -> Any:
    """The nearest number from `low` to `high`; for NaN, `low`. So it is safe as an index."""
    x = builder.select(builder.fcmp_unordered("<", x, low), low, x)
    return builder.select(builder.fcmp_ordered(">", x, high), high, x)


@_elementwise(2)
def cos_sin(builder: Any, turns: Any) -> Any:
    """Cosine and sine of 2π·turns, to 1e-14. Unlike the C library's, a loop over it vectorises."""
    half = builder.fsub(turns, _call(builder, "floor", builder.fadd(turns, _like(turns, 0.5))))
    square = builder.fmul(half, half)
    sine, cosine = builder.fmul(_horner(builder, square, _SIN), half), _horner(builder, square, _COS)
    doubled = builder.fmul(builder.fadd(sine, sine), cosine)
    return builder.fsub(builder.fmul(cosine, cosine), builder.fmul(sine, sine)), doubled


@_elementwise(1)
def exp(builder: Any, x: Any) -> Any:
    """The exponential, to 1e-13 for |x| < 25, with x clipped to ±60. A loop over it vectorises."""
    for relation, limit in (("<", -_LARGEST_EXPONENT), (">", _LARGEST_EXPONENT)):
        x = builder.select(builder.fcmp_ordered(relation, x, _like(x, limit)), _like(x, limit), x)
    value = _horner(builder, builder.fmul(x, _like(x, 0.5**_SQUARINGS)), _EXP)
    for _ in range(_SQUARINGS):
        value = builder.fmul(value, value)
    return value
