"""Decibels, with torchaudio's arguments."""

import torch

from .._core import arguments
from .._core.frames.levels import POWER_FLOOR
from .._core.plain.frames import near_the_peak
from .stored import StoredModule


def decibels(values: torch.Tensor, per_decade: float, least: float = POWER_FLOOR) -> torch.Tensor:
    # The floor would be zero in half precision.
    wide = values.float() if values.dtype in (torch.float16, torch.bfloat16) else values
    return per_decade * torch.log10(wide.clamp(min=least))


class AmplitudeToDB(StoredModule):
    """Decibels of powers or magnitudes, as `torchaudio.transforms.AmplitudeToDB`.

    Each value counts as 1e-10 at least.

    Parameters
    ----------
    stype : {"power", "magnitude"}
    top_db : float, optional
        A floor lies so many decibels under the loudest value of the last three axes. So give a batch the
        shape (batch, 1, bins, frames), or its items will share one floor.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> nn.AmplitudeToDB(top_db=30)(torch.tensor([[100.0, 1.0, 0.0]]))
    tensor([[ 20.,   0., -10.]])
    """

    def __init__(self, stype: str = "power", top_db: float | None = None) -> None:
        super().__init__()
        # torchaudio's own examples say "amplitude".
        self.stype = arguments.choice("stype", stype, ("power", "magnitude", "amplitude"))
        self.top_db = None if top_db is None else arguments.not_negative("top_db", top_db)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        if x.is_complex():
            raise TypeError("x must hold powers or magnitudes, got complex values; pass x.abs()")
        levels, depth = decibels(x, 10.0 if self.stype == "power" else 20.0), self.top_db
        return levels if depth is None else near_the_peak(levels, depth, 3)
