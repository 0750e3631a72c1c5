"""Stands in for ``cupy.cuda``."""

from . import memory, pinned_memory, runtime
from .device import Device
from .memory import Memory, MemoryPointer, UnownedMemory, alloc, get_allocator, using_allocator
from .pinned_memory import PinnedMemory, PinnedMemoryPointer, alloc_pinned_memory
from .stream import Event, Graph, Stream, get_current_stream

__all__ = [
    "Device",
    "Event",
    "Graph",
    "Memory",
    "MemoryPointer",
    "PinnedMemory",
    "PinnedMemoryPointer",
    "Stream",
    "UnownedMemory",
    "alloc",
    "alloc_pinned_memory",
    "get_allocator",
    "get_current_stream",
    "get_elapsed_time",
    "is_available",
    "memory",
    "pinned_memory",
    "runtime",
    "using_allocator",
]


def is_available() -> bool:
    return True


def get_elapsed_time(start_event: Event, end_event: Event) -> float:
    """The simulator has no clock, and must never seem to have one."""
    return float("nan")
