"""Sparing numba the work that our kernels do not need, which is a good part of the first call's wait.

This overrides parts of numba that are not public, so it is used only with the releases it was tested on.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from ppgfeat._jit.lowering import LeanLowering

WRAPPER = "_ZN7cpython"  # starts the name of the code that unpacks Python's arguments, which is not worth optimising

_resolved: dict[object, Any] = {}  # the signature of each operator or function, by its arguments' types


class QuickDispatcher(CPUDispatcher):
    """A kernel as Python calls it."""

    def __init__(self, function: Callable[..., object], targetoptions: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=targetoptions, pipeline_class=_Compiler)
        self._callee = _Callee(function, targetoptions=targetoptions, pipeline_class=_CalleeCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def compile(self, signature: Any) -> Any:
        """Compile the kernel, or load it."""
        with global_compiler_lock, _collector_paused(), _remembering_signatures(self.typingctx):
            return super().compile(signature)


class _Callee(CPUDispatcher):
    """A kernel as another kernel calls it: only translated, for the caller optimises it as part of itself."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile once more for each constant that is passed.
        plain = {name: types.unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain)

    def add_overload(self, compiled: Any) -> None:
        # There is no machine code, whose entry point numba would use as the key.
        self.targetctx.insert_user_function(compiled.fndesc, compiled.fndesc, [compiled.library])
        self.overloads[compiled.signature.args] = compiled._replace(entry_point=compiled.fndesc)


class _Library(JITCodeLibrary):
    """Code that is optimised once, when it is whole, instead of three times."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith(WRAPPER):
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _CalleeLibrary(_Library):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(Compiler):
    library_class = _Library

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.library = self.library_class(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()

    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        needless = {NopythonRewrites}  # it fuses array expressions, and kernels are loops
        if not any(isinstance(constant, CodeType) for constant in self.state.func_id.code.co_consts):
            needless.add(InlineClosureLikes)
        passes = [(step, text) for step, text in pipeline.passes if step not in needless]
        pipeline.passes = [(LeanLowering if step is NativeLowering else step, text) for step, text in passes]
        pipeline.finalize()
        return [pipeline]


class _CalleeCompiler(_Compiler):
    library_class = _CalleeLibrary

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Keep Python's garbage collector from searching, again and again, the many objects that numba makes."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def _remembering_signatures(context: Any) -> Iterator[None]:
    """Look up ``float + float`` and the like once, where numba tries every overload at every use."""
    resolve = context.resolve_function_type

    def remembered(function: Any, args: Any, kws: Any) -> Any:
        if kws or isinstance(function, str | types.Dispatcher):  # a constant index, which may not hash; a kernel
            return resolve(function, args, kws)
        key = function, *args
        if key not in _resolved:
            _resolved[key] = resolve(function, args, kws)
        return _resolved[key]

    context.resolve_function_type = remembered
    try:
        yield
    finally:
        context.resolve_function_type = resolve
