"""Compiling a routine only as far as LLVM IR.

numba optimises every function and makes machine code for it, then does both again for each caller.
A routine runs only as part of a kernel, so leaving that work to the kernel cuts a first run by a third.
"""

from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import codegen, compiler


class _IrOnlyLibrary(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        # With no machine code, there is nowhere to store the function's environment.
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:  # for which numba would set up all its passes too
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class RoutineCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _IrOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def without_literals(dispatcher: Any) -> Any:
    """numba would compile a routine anew for each constant that it is passed. LLVM folds those anyway."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template_for(
        [*map(types.unliteral, args)], keywords
    )
    return dispatcher
