"""Translating the commonest steps of a kernel into few LLVM instructions.

numba's general translation spends dozens on each ``x[i]``. The optimiser removes them again, so the
machine code is the same, but writing and reading them is most of the wait. All else is left to numba.

One thing differs, for speed: in reading ``x[i]``, a variable `i` must not be negative. The tests' bounds checks hold
the kernels to that.
"""

import operator
from collections import Counter
from typing import Any

from numba.core import cgutils, ir, types
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

SCALARS = (types.Integer, types.Float, types.Boolean)
POWERS = (operator.pow, operator.ipow)  # numba unrolls those with a constant exponent


class _Lower(Lower):
    def init(self) -> None:
        super().init()
        targets = Counter(step.target.name for block in self.blocks.values() for step in block.find_insts(ir.Assign))
        self._never_reassigned = {name for name in self.func_ir.arg_names if targets[name] == 1}
        self._borrowed: dict[str, Any] = {}  # arguments, which the caller keeps alive and which need no variable

    def lower_inst(self, step: Any) -> None:
        if isinstance(step, ir.Assign) and isinstance(step.value, ir.Arg) and self._can_borrow(step):
            self._borrowed[step.target.name] = self.fnargs[step.value.index]
        elif not (isinstance(step, ir.Del) and step.value in self._borrowed):
            super().lower_inst(step)

    def loadvar(self, name: str) -> Any:
        return self._borrowed[name] if name in self._borrowed else super().loadvar(name)

    def alloca(self, name: str, kind: Any) -> Any:
        return cgutils.alloca_once(self.builder, self.context.get_value_type(kind))

    def incref(self, kind: Any, value: Any) -> None:
        if not isinstance(kind, SCALARS):
            super().incref(*self._counted(kind, value))

    def decref(self, kind: Any, value: Any) -> None:
        if not isinstance(kind, SCALARS):
            super().decref(*self._counted(kind, value))

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        signature = self.fndesc.calltypes[expression]
        if operation in POWERS or not all(isinstance(kind, SCALARS) for kind in signature.args):
            return super().lower_binop(result, expression, operation)
        typing = self.context.typing_context
        kind = typing.resolve_value_type(operation)
        function = self.context.get_function(kind, typing.resolve_function_type(kind, signature.args, {}))
        operands = list(map(self._cast_var, (expression.lhs, expression.rhs), signature.args))
        return self.context.cast(self.builder, function(self.builder, operands), signature.return_type, result)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        may_be_negative = isinstance(self.typeof(index.name), types.Literal | types.BaseTuple)
        if not (pointer := self._element(array, index, may_be_negative)):
            return super().lower_getitem(result, expression, array, index, signature)
        kind = self.typeof(array.name).dtype
        return self.context.cast(self.builder, self.context.unpack_value(self.builder, kind, pointer), kind, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        if not (pointer := self._element(array, index, wraparound=True)):
            return super().lower_setitem(array, index, value, signature)
        kind = self.typeof(array.name).dtype
        return self.context.pack_value(self.builder, kind, self._cast_var(value, kind), pointer)

    def _can_borrow(self, step: Any) -> bool:
        name = step.target.name
        return name in self._never_reassigned and self.typeof(name) == self.typeof(f"arg.{name}")

    def _field(self, kind: Any, array: Any, name: str) -> Any:
        return self.context.data_model_manager[kind].get(self.builder, array, name)

    def _counted(self, kind: Any, value: Any) -> tuple[Any, Any]:
        """Return the one part of an array whose references are counted."""
        if isinstance(kind, types.Array):
            return types.MemInfoPointer(kind.dtype), self._field(kind, value, "meminfo")
        return kind, value

    def _element(self, array: Any, index: Any, wraparound: bool) -> Any:
        """Return the address of ``array[index]`` if that is one number, or else None."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if is_tuple else [index_kind]
        if not (isinstance(kind, types.Array) and isinstance(kind.dtype, SCALARS) and kind.aligned):
            return None
        if [types.unliteral(each) for each in kinds] != [types.intp] * kind.ndim:
            return None
        value, position = self.loadvar(array.name), self.loadvar(index.name)
        return cgutils.get_item_pointer2(
            self.context,
            self.builder,
            self._field(kind, value, "data"),
            cgutils.unpack_tuple(self.builder, self._field(kind, value, "shape")),
            cgutils.unpack_tuple(self.builder, self._field(kind, value, "strides")) if kind.layout == "A" else None,
            kind.layout,
            cgutils.unpack_tuple(self.builder, position) if is_tuple else [position],
            wraparound=wraparound,
            boundscheck=self.context.enable_boundscheck,
        )


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):
    """The pass that takes the place of numba's own."""

    _name = "ppgfeat_lowering"
    lowering_class = _Lower
