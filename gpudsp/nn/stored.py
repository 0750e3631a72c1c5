"""The base of the public modules, which saves them under public names only."""

from typing import Any, ClassVar, NoReturn

import torch

from .._core.migrations import upgraded_state
from .._core.pytorch.plain_calls import quiet_trace
from .._core.stored import State, stored_state


class PrivateChild(torch.nn.Module):
    """A private child of a module. It is saved as a plain `torch.nn.Module`, and its parent restores it."""


class StoredModule(torch.nn.Module):
    """A module that is saved as its attributes, which are its constructor's arguments and its state."""

    _public_name: ClassVar[str] = ""  # Only a module that has migrations needs it.

    def __getstate__(self) -> State:
        attributes = super().__getstate__()  # type: ignore[no-untyped-call]
        return stored_state(attributes) | {"_modules": _plain_children(self)}

    def __setstate__(self, stored: State) -> None:
        super().__setstate__(upgraded_state(self._public_name, stored))  # type: ignore[no-untyped-call]


class FusedModule(StoredModule):
    """A module that runs our kernels."""

    def _slow_forward(self, *arguments: Any, **options: Any) -> Any:
        """PyTorch calls this in place of `forward` under `jit.trace`."""
        with quiet_trace():
            return super()._slow_forward(*arguments, **options)  # type: ignore[no-untyped-call]

    def __prepare_scriptable__(self) -> NoReturn:
        raise TypeError(
            f"TorchScript cannot hold the kernels of {type(self).__name__}; script gpudsp.nn.portable(model)"
        )


def _plain_children(module: torch.nn.Module) -> dict[str, Any]:
    return {name: _plain(child) for name, child in module._modules.items()}


def _plain(module: torch.nn.Module | None) -> torch.nn.Module | None:
    """Return a twin of a part, or of a list of parts, that shares its buffers and hooks."""
    if not isinstance(module, PrivateChild) and type(module) is not torch.nn.ModuleList:
        return module
    twin = torch.nn.Module() if isinstance(module, PrivateChild) else torch.nn.ModuleList()
    state = module.__getstate__()  # type: ignore[no-untyped-call]
    vars(twin).update(state, _modules=_plain_children(module))
    return twin


def restore_child(child: torch.nn.Module | None, kind: type[PrivateChild]) -> None:
    """Give a saved part its class again, unless a user had put another module in its place."""
    if type(child) is torch.nn.Module:
        child.__class__ = kind
