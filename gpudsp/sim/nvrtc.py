"""Compiles CUDA C++ with NVRTC, which needs no driver, and with the options that CuPy adds."""

import ctypes
import functools
import re
from typing import NamedTuple

_CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


class CompileException(Exception):
    """NVRTC refused the source. The message is its log."""


class Resources(NamedTuple):
    """The resources that ptxas, the assembler, reports for one kernel."""

    registers: int
    spill_bytes: int
    stack_bytes: int


class Compiled(NamedTuple):
    ptx: str
    log: str
    cubin: bytes  # This is the machine code.

    def resources(self, kernel: str) -> Resources:
        pattern = (
            rf"properties for {re.escape(kernel)}\s.*?(\d+) bytes stack frame, (\d+) bytes spill stores, "
            r"(\d+) bytes spill loads.*?Used (\d+) registers"
        )
        report = re.search(pattern, self.log, re.DOTALL)
        if report is None:
            raise CompileException(f'the source has no extern "C" kernel named {kernel!r}')
        stack, stores, loads, registers = map(int, report.groups())
        return Resources(registers, stores + loads, stack)


@functools.cache
def library() -> ctypes.CDLL:
    from cuda.pathfinder import load_nvidia_dynamic_lib

    loaded = load_nvidia_dynamic_lib("nvrtc")
    return ctypes.CDLL(loaded.abs_path)


def _output(program: ctypes.c_void_p, what: str) -> bytes:
    size = ctypes.c_size_t()
    getattr(library(), f"nvrtcGet{what}Size")(program, ctypes.byref(size))
    text = ctypes.create_string_buffer(size.value)
    getattr(library(), f"nvrtcGet{what}")(program, text)
    return text.raw


def _text(program: ctypes.c_void_p, what: str) -> str:
    return _output(program, what).rstrip(b"\0").decode()


def compile_source(source: str, architecture: int, options: tuple[str, ...] = ()) -> Compiled:
    nvrtc, program = library(), ctypes.c_void_p()
    flags = [
        flag.encode() for flag in (*options, *_CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v")
    ]
    if nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"kernel.cu", 0, None, None):
        raise CompileException("NVRTC could not create a program")
    try:
        failed = nvrtc.nvrtcCompileProgram(program, len(flags), (ctypes.c_char_p * len(flags))(*flags))
        log = _text(program, "ProgramLog")
        if failed:
            raise CompileException(log)
        return Compiled(_text(program, "PTX"), log, _output(program, "CUBIN"))
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
