"""How an inner loop is written, so that numba compiles it quickly.

A *kernel* is a plain function over numbers and named tuples of arrays. It allocates nothing. An
entry point passes each tuple through ``by_reference``, and the kernels that it calls read the
fields as usual.

Left to itself, numba copies seven words for each array into each call, and compiles a function
again for each width of integer. That would make compiling three times as slow. Here a tuple is one
pointer, an array is a ``Vector``, and every integer argument has 64 bits.

A negative index does not count from the end, and no index is checked. Set ``NUMBA_BOUNDSCHECK=1``
to have a wrong one raise ``IndexError``.
"""

# The extension below handles numba's own objects, whose types cannot be checked.
# mypy: allow-untyped-defs, allow-untyped-calls, allow-untyped-decorators, allow-subclassing-any
# mypy: disable-error-code="attr-defined"

import operator
from collections.abc import Callable
from copy import copy
from functools import lru_cache
from typing import Any

import numpy as np
from numba import njit
from numba.core import cgutils, config, types
from numba.core.compiler import Compiler
from numba.core.typing.templates import AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    overload,
    register_model,
    type_callable,
)

OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
"""Counting references to arrays would double the time of a search."""


Records = Any
"""An array with named fields. Compiled code reads them as attributes."""


def record_type(*names: str, kind: type = np.int32) -> "np.dtype[np.void]":
    """The type of an array of ``Records`` with these whole numbers as fields."""
    return np.dtype([(name, kind) for name in names], align=True)


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Let compiled code call the function. Python may still call it too."""
    return _register(function, forceinline=False)


def inline_kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """A kernel that is called so often that it is worth copying into its callers."""
    return _register(function, forceinline=True)


def entry_point(function: Callable[..., Any]) -> Any:
    """What Python calls, once it is compiled. Other threads run meanwhile."""
    return njit(function, nogil=True, **OPTIONS)


def by_reference[Fields: tuple[Any, ...]](fields: Fields) -> Fields:
    """A named tuple as kernels take it. In Python its arrays become views, for speed."""
    converted: list[Any] = []
    for field in fields:
        if isinstance(field, np.ndarray) and field.dtype.names:
            converted.append(_records_type(field.dtype, len(field)).from_buffer(field))
        elif isinstance(field, np.ndarray):
            converted.append(field.data)
        elif isinstance(field, tuple):
            converted.append(by_reference(field))
        else:
            converted.append(field)
    return type(fields)(*converted)


@lru_cache(maxsize=16)
def _records_type(dtype: Any, length: int) -> Any:
    """Through ctypes, Python reads a record's fields as attributes, as compiled code does."""
    return np.ctypeslib.as_ctypes_type(dtype) * length


# Calling a kernel.


class _KernelType(types.Dispatcher):
    def get_call_type(self, context, args, kws):
        wide_args = tuple(_widened(kind) for kind in args)
        wide_kws = {name: _widened(kind) for name, kind in dict(kws).items()}
        return super().get_call_type(context, wide_args, wide_kws)


register_model(_KernelType)(models.OpaqueModel)
_DISPATCHERS: list[Any] = []
"""A numba type does not keep its dispatcher alive."""


class _KernelCompiler(Compiler):
    """A kernel is optimised and turned into machine code as part of its entry point.

    Doing either for it on its own too would take half as long again.
    """

    def __init__(self, typing_context, target_context, library, *arguments):
        library = target_context.codegen().create_library("kernel")
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        library.get_pointer_to_function = lambda _: library._ensure_finalized() or 0
        library._codegen = copy(library.codegen)
        library._codegen.set_env = lambda *_: None
        super().__init__(typing_context, target_context, library, *arguments)


def _register[Function: Callable[..., Any]](function: Function, forceinline: bool) -> Function:
    dispatcher = njit(
        function,
        no_cpython_wrapper=True,
        forceinline=forceinline,
        pipeline_class=_KernelCompiler,
        **OPTIONS,
    )
    _DISPATCHERS.append(dispatcher)
    infer_global(function, _KernelType(dispatcher))
    return function


def _widened(kind):
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


# A named tuple by reference.


class _Reference(types.Type):
    """A pointer to a named tuple on the entry point's stack."""

    def __init__(self, target):
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self):
        return self.target.instance_class.__name__, ()

    def field_type(self, name):
        kind = self.target[self.target.fields.index(name)]
        if isinstance(kind, types.BaseNamedTuple):
            return _Reference(kind)
        if isinstance(kind, types.Array):
            return _Vector(kind)
        return kind


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager, kind):
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@intrinsic
def _address_of(_, kind):
    def generate(context, builder, signature, arguments):
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(kind)(kind), generate


@overload(by_reference, inline="always", jit_options=OPTIONS)
def _by_reference(fields):
    # This is inlined, since the copy must outlive the call.
    return lambda fields: _address_of(fields)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind, name):
        return kind.field_type(name) if name in kind.target.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context, builder, kind, pointer, name):
    address = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    field = kind.field_type(name)
    if isinstance(field, _Reference):
        return address
    if not isinstance(field, _Vector):
        return builder.load(address)
    array = context.make_array(field.array)(context, builder, ref=address)
    shape = cgutils.unpack_tuple(builder, array.shape)
    return cgutils.make_anonymous_struct(builder, [array.data, shape[0], shape[-1]])


# An array within it.


class _Vector(types.Type):
    """A C-ordered array of one or two dimensions, which has only indexing and ``len``."""

    def __init__(self, array):
        assert array.layout == "C" and array.ndim <= 2
        self.array = array
        super().__init__(f"Vector({array})")


@register_model(_Vector)
class _VectorModel(models.StructModel):
    def __init__(self, manager, kind):
        data = types.CPointer(kind.array.dtype)
        members = [("data", data), ("rows", types.intp), ("columns", types.intp)]
        super().__init__(manager, kind, members)


def _item_address(context, builder, signature, arguments):
    data, rows, columns = cgutils.unpack_tuple(builder, arguments[0], 3)
    kind = signature.args[1]
    if isinstance(kind, types.BaseTuple):
        given = zip(cgutils.unpack_tuple(builder, arguments[1]), kind, strict=True)
    else:
        given = zip([arguments[1]], [kind], strict=True)
    indices = [context.cast(builder, index, its_kind, types.intp) for index, its_kind in given]
    if config.BOUNDSCHECK:
        for index, length in zip(indices, (rows, columns), strict=False):
            cgutils.do_boundscheck(context, builder, index, length)
    offset = indices[0]
    if len(indices) == 2:
        offset = builder.add(builder.mul(indices[0], columns), indices[1])
    return builder.gep(data, [offset], inbounds=True)


def _fits(vector, index):
    dimensions = len(index) if isinstance(index, types.BaseTuple) else 1
    return isinstance(vector, _Vector) and vector.array.ndim == dimensions


@type_callable(operator.getitem)
def _type_of_item(context):
    return lambda vector, index: vector.array.dtype if _fits(vector, index) else None


@lower_builtin(operator.getitem, _Vector, types.Any)
def _get_item(context, builder, signature, arguments):
    address = _item_address(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.return_type, address)


@type_callable(operator.setitem)
def _type_of_assignment(context):
    return lambda vector, index, value: types.none if _fits(vector, index) else None


@lower_builtin(operator.setitem, _Vector, types.Any, types.Any)
def _set_item(context, builder, signature, arguments):
    dtype = signature.args[0].array.dtype
    value = context.cast(builder, arguments[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, _item_address(context, builder, signature, arguments))
    return context.get_dummy_value()


@type_callable(len)
def _type_of_length(context):
    return lambda vector: types.intp if isinstance(vector, _Vector) else None


@lower_builtin(len, _Vector)
def _length(context, builder, signature, arguments):
    return builder.extract_value(arguments[0], 1)
