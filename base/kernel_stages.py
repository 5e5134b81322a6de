"""The two stages in which a kernel is compiled.

Left to itself, numba optimises each function together with all that it calls, and makes machine code of the
whole. A function that lies eight calls deep goes through that eight times, and only the last result is run.
Here a kernel is first *translated* into LLVM's intermediate code, which is all that other kernels need to
call it. Only a kernel that Python calls is also *linked*: optimised with its callees, given a wrapper that
takes Python's objects, and made into machine code for this processor.
"""

import copy
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler
from numba.core.compiler_machinery import LoweringPass, register_pass
from numba.core.environment import Environment
from numba.core.typed_passes import IRLegalization

# The fields of numba's `CompileResult` that are needed of a translated kernel, beside its code.
_KEPT = ("fndesc", "environment", "signature", "reload_init", "lifted", "objectmode")


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Simplify each function as numba does, but set up no optimiser for those that are only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _Translation(_Library):
    """The intermediate code of a kernel and its callees. It is not optimised as a whole, and never run."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _MachineCode(_Library):
    def _optimize_final_module(self) -> None:
        module = self._final_module
        # numba finds the target of such a call by its address in this process, which no cache can hold.
        if any(each.name.startswith(codegen.RuntimeLinker.PREFIX) for each in module.global_variables):
            raise TypeError(
                f"{self.name} has a recursion through another kernel or with other types; "
                "a kernel may only call itself, with the types that it was given"
            )
        # Only the wrapper is called from outside. Knowing that, LLVM drops unused arguments and inlines more.
        # The prefix is numba's mangled form of this package's name.
        for function in module.functions:
            if not function.is_declaration and function.name.startswith("_ZN8tspbench"):
                function.linkage = "internal"
        super()._optimize_final_module()


@register_pass(mutates_CFG=False, analysis_only=False)
class _AskForTranslation(LoweringPass):  # type: ignore[misc]
    """Tell the pass that follows, which writes the intermediate code, to stop at that."""

    _name = "ask_for_translation"

    def __init__(self) -> None:  # abstract in numba's class
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        state.flags.no_compile = state.flags.no_cpython_wrapper = state.flags.no_cfunc_wrapper = True
        state.library = _Translation(state.targetctx.codegen(), state.func_id.func_qualname)
        return False


class Translator(compiler.Compiler):  # type: ignore[misc]
    """numba's compiler, stopped after the first stage."""

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(_AskForTranslation, IRLegalization)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        # numba looks a callee's code up by its entry point. This one is never called, so any object will do.
        translated = super().compile_extra(function)._replace(entry_point=object())
        translated.library.finalize()
        translated.target_context.insert_user_function(
            translated.entry_point, translated.fndesc, [translated.library]
        )
        return translated


def link(translated: Any, options: dict[str, Any]) -> Any:
    """Return a translated kernel as machine code that Python can call."""
    context = translated.target_context.subtarget(enable_nrt=options["_nrt"])
    library = _MachineCode(context.codegen(), translated.library.name)
    library.enable_object_caching()
    library.add_linking_library(translated.library)
    # An environment holds the Python objects that code refers to. The wrapper adds some, so it gets its own.
    description = copy.copy(translated.fndesc)
    description.env_name += ".wrapper"
    environment = Environment.from_fndesc(description)
    with context.push_code_library(library):
        context.create_cpython_wrapper(library, description, environment, None, options.get("nogil", False))
    entry_point = context.get_executable(library, description, environment)
    linked = translated._replace(
        library=library, fndesc=description, environment=environment, entry_point=entry_point, metadata={}
    )
    for each in linked._find_referenced_environments():
        library.codegen.set_env(each.env_name, each)
    return linked


def packed_translation(translated: Any) -> tuple[Any, ...]:
    """Return a translated kernel in a form that can be pickled."""
    translated.fndesc.typemap = translated.fndesc.calltypes = None  # large, and of no more use
    fields = {name: getattr(translated, name) for name in _KEPT}
    fields["referenced_envs"] = translated._find_referenced_environments()
    return translated.library.name, translated.library._final_module.as_bitcode(), fields


def unpacked_translation(context: Any, name: str, bitcode: bytes, fields: dict[str, Any]) -> Any:
    for prepare in fields["reload_init"]:
        prepare()
    library = _Translation(context.codegen(), name)
    library._final_module = llvm.parse_bitcode(bitcode)
    library._finalize_final_module()
    return compiler.compile_result(
        target_context=context,
        typing_context=context.typing_context,
        library=library,
        entry_point=object(),
        **fields,
    )
