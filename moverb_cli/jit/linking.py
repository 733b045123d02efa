"""Compiling with fewer passes, and a routine only as far as LLVM IR.

numba optimises every function and makes machine code for it, then does both again for each caller.
A routine runs only as part of a kernel, so leaving that work to the kernel cuts a first run by a third.
"""

from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import codegen, compiler

# They serve closures, array expressions, `literally` and the like, which no kernel has.
_NEEDLESS_PASSES = {
    *("InlineClosureLikes", "MakeFunctionToJitFunction", "NopythonRewrites"),
    *("RewriteSemanticConstants", "DeadBranchPrune", "FindLiterallyCalls", "LiteralUnroll"),
    *("WithLifting", "RewriteDynamicRaises", "LiteralPropagationSubPipelinePass"),
}


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:  # for which numba would set up all its passes too
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _IrOnlyLibrary(_Library):
    @property
    def codegen(self) -> Any:
        # With no machine code, there is nowhere to store the function's environment.
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelCompiler(compiler.Compiler):
    library_kind = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [entry for entry in passes.passes if entry[0].__name__ not in _NEEDLESS_PASSES]
        passes.finalize()
        return [passes]


class RoutineCompiler(KernelCompiler):
    library_kind = _IrOnlyLibrary


def without_literals(dispatcher: Any) -> Any:
    """numba would compile a routine anew for each constant that it is passed. LLVM folds those anyway."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template_for(
        [*map(types.unliteral, args)], keywords
    )
    return dispatcher
