"""A tensor that an object keeps, and that its owner may change at any time, as `load_state_dict` does."""

from typing import Any

from .frozen import FrozenArray, frozen
from .host import host_numbers
from .kinds import plain_tensor


class Watched:
    def __init__(self, tensor: Any, name: str) -> None:
        self.tensor, self._name = tensor, name
        self._seen: object = None
        self._values: FrozenArray | None = None

    def values(self) -> FrozenArray:
        """Return the tensor's values, as the same object for as long as they stay the same.

        It refuses a tensor that needs gradients.

        Reading a GPU's memory takes a wait, so there it goes by PyTorch's count of changes.
        """
        tensor = plain_tensor(self.tensor, self._name)
        if tensor.is_cuda:
            seen: object = self.tensor.data_ptr(), 0 if self.tensor.is_inference() else self.tensor._version
        else:
            seen = tensor.dtype, tensor.shape, tensor.numpy().tobytes()
        if self._values is None or seen != self._seen:
            self._values, self._seen = frozen(host_numbers(tensor, self._name)), seen
        return self._values
