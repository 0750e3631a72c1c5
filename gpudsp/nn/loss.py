"""The multi-resolution STFT loss, with auraloss's arguments."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch

from .._core import arguments
from .._core.arrays.kinds import ArrayLike
from .._core.frames.backward_plan import Sum
from .._core.frames.composed_levels import power_of
from .._core.loss.terms import distance_term
from .._core.music.chroma import ChromaBank
from .._core.stored import State
from ..spectral.mel import mel_bank
from . import device_entries, entries
from .lengths import checked, silenced, within
from .mel import mixed
from .stored import FusedModule, PrivateChild, restore_child
from .weighting import AWeighting

_WINDOWS = ("hann_window", "bartlett_window", "blackman_window", "hamming_window", "kaiser_window")
_EACH_TERM_ALONE = ((1, 0, 0), (0, 1, 0), (0, 0, 1))  # These are weights.

Term = torch.Tensor | float  # It is 0.0 if its weight is zero.


class _Terms(NamedTuple):
    convergence: Term
    log_magnitude: Term
    magnitude: Term
    phase: Term


class _Options(NamedTuple):
    """The options that all resolutions share."""

    weights: tuple[float, float, float, float]  # There is one for each term.
    eps: float
    is_squared: bool
    reduction: str
    scale_invariance: bool

    @property
    def is_fusable(self) -> bool:
        """Whether sums over each signal's magnitudes are enough."""
        return not (self.weights[-1] or self.scale_invariance or self.reduction == "none")

    def reduced(self, values: torch.Tensor, count: Term) -> torch.Tensor:
        """`count` of the values are not zeros beyond a signal's own frames."""
        if self.reduction == "none":
            return values
        return values.sum() / count if self.reduction == "mean" else values.sum()


class _Resolution(PrivateChild):
    """Modules of format 2 name this class, so renaming it needs a migration."""

    window: torch.Tensor
    fb: torch.Tensor | None  # Its shape is (1, bands, bins).

    def __init__(
        self,
        fft_size: int,
        hop_size: int,
        window: str,
        win_length: int,
        fb: torch.Tensor | None,
        prefilter: AWeighting | None,
    ) -> None:
        super().__init__()
        self.fft_size, self.hop_size, self.prefilter = fft_size, hop_size, prefilter
        self.window_name, self.win_length = window, win_length
        self.register_buffer("window", self._make_window(), persistent=False)
        self.register_buffer("fb", fb)

    def _make_window(self, device: Any = None) -> torch.Tensor:
        window: torch.Tensor = getattr(torch, self.window_name)(self.win_length, device=device)
        return window

    def _apply(self, *arguments: Any, **options: Any) -> Any:
        """No checkpoint holds the window, so one that leaves the meta device must be made again."""
        had_no_values = self.window.is_meta
        super()._apply(*arguments, **options)  # type: ignore[no-untyped-call]
        if had_no_values and not self.window.is_meta:
            self.window = self._make_window(device="cpu").to(self.window)
        return self

    def _window_for(self, x: torch.Tensor) -> torch.Tensor:
        if self.window.is_meta and not x.is_meta:  # This happens after load_state_dict(assign=True).
            self.window = self._make_window(device=x.device)
        return self.window

    def _filtered(self, x: torch.Tensor, y: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return (x, y) if self.prefilter is None else (self.prefilter(x), self.prefilter(y))

    def sums(self, x: torch.Tensor, y: torch.Tensor, options: _Options) -> torch.Tensor:
        """Return the distances between each pair's magnitudes, in the shape (signals, sums)."""
        (x, y), window, fb = self._filtered(x, y), self._window_for(x), self.fb
        distance, framing = (options.eps, options.is_squared), (self.fft_size, self.hop_size)
        if not device_entries.share_a_gpu(x, window, fb):
            return entries.distances(x, y, fb, *distance, window, *framing)
        if fb is None:
            return device_entries.distances(x, y, window, *distance, *framing)
        return device_entries.distances_of_bands(x, y, window, fb[0].mT, *distance, *framing)

    def count(self, x: torch.Tensor) -> int:
        """Return how many magnitudes the signals have."""
        frames = 1 + (x.shape[-1] - self.fft_size % 2) // self.hop_size
        return x.shape[0] * frames * (self.fft_size // 2 + 1 if self.fb is None else self.fb.shape[1])

    def _spectra(self, x: torch.Tensor, lengths: torch.Tensor | None) -> Any:
        window, framing = self._window_for(x), (self.fft_size, self.hop_size, True, "reflect")
        if device_entries.share_a_gpu(x, window):
            return device_entries.FORWARD.with_lengths(x, lengths, (window, None, *framing))
        return entries.FORWARD.with_lengths(x, lengths, (None, None, False, window, False, *framing))

    def _magnitudes(self, spectra: torch.Tensor, eps: float) -> torch.Tensor:
        magnitudes: torch.Tensor = power_of(spectra).clamp(min=eps).sqrt()
        return magnitudes if self.fb is None else mixed(magnitudes, self.fb[0].mT)

    def terms_from_spectra(
        self, x: torch.Tensor, y: torch.Tensor, lengths: torch.Tensor | None, options: _Options
    ) -> _Terms:
        spectra = [self._spectra(each, lengths) for each in self._filtered(x, y)]
        first, second = (self._magnitudes(each, options.eps) for each in spectra)
        frames: Term = first.shape[0] * first.shape[-1]
        own: Term = 1.0  # This says for each frame whether it is its signal's.
        if lengths is not None:
            counts = (1 + (lengths - self.fft_size % 2) // self.hop_size) * (lengths > 0)
            frames, own = counts.sum(), within(first, counts[:, None])
        if options.scale_invariance:  # The target is scaled to be nearest to the input.
            product, energy = ((each * second * own).sum((-2, -1), keepdim=True) for each in (first, second))
            second = second * product / energy

        def reduced(which: Sum) -> torch.Tensor:
            term = distance_term(torch, which, first, second, options.is_squared)
            return options.reduced(term * own, frames * first.shape[1])

        phases = (spectra[0].angle() - spectra[1].angle()).square().sum() if options.weights[-1] else 0.0
        terms = _Terms(
            convergence=torch.linalg.vector_norm((first - second) * own)
            / torch.linalg.vector_norm(second * own),
            log_magnitude=reduced(Sum.LOG_DISTANCE),
            magnitude=reduced(Sum.SQUARED_DIFFERENCE if options.is_squared else Sum.ABSOLUTE_DIFFERENCE),
            phase=phases / (frames * spectra[0].shape[1]),
        )
        return _Terms(*[term if weight else 0.0 for term, weight in zip(terms, options.weights, strict=True)])


def _from_sums(
    resolutions: list[_Resolution], x: torch.Tensor, y: torch.Tensor, options: _Options, wants_terms: bool
) -> tuple[Term, list[_Terms]]:
    """Return the loss, and each resolution's terms if they are wanted."""
    sums = [each.sums(x, y, options) for each in resolutions]
    counts = [each.count(x) if options.reduction == "mean" else 1 for each in resolutions]
    weights = options.weights[:-1]  # The phase's is left out.
    loss: Term = entries.loss(torch.stack(sums), *weights, options.is_squared, *counts)
    if not wants_terms:
        return loss, []
    terms = []
    for its_sums, count in zip(sums, counts, strict=True):
        convergence, log_magnitude, magnitude = [
            entries.loss(its_sums[None], *alone, options.is_squared, count) if weight else 0.0
            for alone, weight in zip(_EACH_TERM_ALONE, weights, strict=True)
        ]
        terms.append(_Terms(convergence, log_magnitude, magnitude, phase=0.0))
    return loss, terms


def _from_spectra(
    resolutions: list[_Resolution],
    x: torch.Tensor,
    y: torch.Tensor,
    lengths: torch.Tensor | None,
    options: _Options,
) -> tuple[Term, list[_Terms]]:
    by_resolution = [each.terms_from_spectra(x, y, lengths, options) for each in resolutions]
    weighted = [
        weight * term
        for terms in by_resolution
        for term, weight in zip(terms, options.weights, strict=True)
        if weight
    ]
    return sum(weighted) / len(resolutions), by_resolution


def _filters(
    scale: str | None, sample_rate: float | None, n_fft: int, n_bins: int | None
) -> torch.Tensor | None:
    if arguments.choice("scale", scale, (None, "mel", "chroma")) is None:
        return None
    sizes = arguments.positive("sample_rate", sample_rate), n_fft, arguments.count("n_bins", n_bins, 1)
    bank = mel_bank(*sizes) if scale == "mel" else ChromaBank(*sizes)
    return torch.tensor(bank.weights()[None], dtype=torch.float32)


class MultiResolutionSTFTLoss(FusedModule):
    """The distance between two signals' spectrograms at several resolutions, as in `auraloss.freq`.

    It takes an input and a target of one shape, such as (batch, channels, samples), and gives the weighted
    terms' mean over the resolutions. Each resolution reads both signals and writes a few sums, so no
    spectrogram is stored, unless `w_phs`, `scale_invariance`, ``reduction="none"`` or `lengths` needs one.
    With `lengths`, as `gpudsp.stft` takes them, only each signal's own frames count.

    Parameters
    ----------
    fft_sizes, hop_sizes, win_lengths : sequence of int
        In samples, one of each for a resolution.
    window : {"hann_window", "bartlett_window", "blackman_window", "hamming_window", "kaiser_window"}
    w_sc, w_log_mag, w_lin_mag, w_phs : float
        The weights of the spectral convergence, and of the distances between the magnitudes' logarithms,
        between the magnitudes and between the phases.
    sample_rate : float, optional
        In hertz, for `scale` and `perceptual_weighting`.
    scale : {None, "mel", "chroma"}
        Sum the magnitudes into `n_bins` of librosa's mel bands, or of its pitch classes.
    n_bins : int, optional
    perceptual_weighting : bool
        Filter both signals by the A-weighting first.
    scale_invariance : bool
        Scale each target's magnitudes to be nearest to its input's.
    eps : float
        A floor under each bin's power.
    output : {"loss", "full"}
        "full" also gives four lists, of each term at each resolution.
    reduction : {"mean", "sum", "none"}
    mag_distance : {"L1", "L2"}
    device : torch.device, optional

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> x = torch.randn(2, 1, 8192)
    >>> round(float(nn.MultiResolutionSTFTLoss()(2 * x, x)), 3)  # 1 + ln 2
    1.693
    """

    _public_name = "nn.MultiResolutionSTFTLoss"

    def __init__(
        self,
        fft_sizes: Sequence[int] = (1024, 2048, 512),
        hop_sizes: Sequence[int] = (120, 240, 50),
        win_lengths: Sequence[int] = (600, 1200, 240),
        window: str = "hann_window",
        w_sc: float = 1.0,
        w_log_mag: float = 1.0,
        w_lin_mag: float = 0.0,
        w_phs: float = 0.0,
        sample_rate: float | None = None,
        scale: str | None = None,
        n_bins: int | None = None,
        perceptual_weighting: bool = False,
        scale_invariance: bool = False,
        *,
        eps: float = 1e-8,
        output: str = "loss",
        reduction: str = "mean",
        mag_distance: str = "L1",
        device: Any = None,
    ) -> None:
        super().__init__()
        if not 0 < len(fft_sizes) == len(hop_sizes) == len(win_lengths):
            raise ValueError(
                "fft_sizes, hop_sizes and win_lengths must be equally long and not empty, got "
                f"{len(fft_sizes)}, {len(hop_sizes)} and {len(win_lengths)}"
            )
        self.fft_sizes, self.hop_sizes, self.win_lengths = fft_sizes, hop_sizes, win_lengths
        self.output = arguments.choice("output", output, ("loss", "full"))
        self.w_sc, self.w_log_mag, self.w_lin_mag, self.w_phs = w_sc, w_log_mag, w_lin_mag, w_phs
        self.eps, self.scale_invariance = arguments.not_negative("eps", eps), scale_invariance
        self.mag_distance = arguments.choice("mag_distance", mag_distance, ("L1", "L2"))
        self.reduction = arguments.choice("reduction", reduction, ("mean", "sum", "none"))
        window = arguments.choice("window", window, _WINDOWS)
        prefilter = (
            AWeighting(arguments.positive("sample_rate", sample_rate)) if perceptual_weighting else None
        )
        self.stft_losses = torch.nn.ModuleList(
            _Resolution(
                n_fft,
                hop,
                window,
                length,
                _filters(scale, sample_rate, n_fft, n_bins),
                prefilter,
            )
            for n_fft, hop, length in zip(fft_sizes, hop_sizes, win_lengths, strict=True)
        )
        self.to(device)

    def __setstate__(self, stored: State) -> None:
        super().__setstate__(stored)
        for resolution in self.stft_losses:
            restore_child(resolution, _Resolution)
            restore_child(resolution._modules.get("prefilter"), AWeighting)

    def _options(self) -> _Options:
        weights = self.w_sc, self.w_log_mag, self.w_lin_mag, self.w_phs
        return _Options(weights, self.eps, self.mag_distance == "L2", self.reduction, self.scale_invariance)

    def forward(self, x: torch.Tensor, y: torch.Tensor, lengths: ArrayLike = None) -> Any:
        if x.shape != y.shape or x.ndim == 0:
            raise ValueError(
                f"x and y must have one shape (..., samples), got {tuple(x.shape)} and {tuple(y.shape)}"
            )
        if x.is_complex() or y.is_complex():
            raise TypeError(f"x and y must be real, got dtypes {x.dtype} and {y.dtype}")
        dtype = torch.promote_types(torch.promote_types(x.dtype, y.dtype), torch.float32)
        if lengths is not None:
            lengths = checked(lengths, x).expand(x.shape[:-1])
            x, y, lengths = silenced(x, lengths), silenced(y, lengths), lengths.reshape(-1)
        x, y = (each.to(dtype).reshape(-1, each.shape[-1]) for each in (x, y))
        resolutions: list[Any] = list(self.stft_losses)
        options = self._options()
        if options.is_fusable and lengths is None:
            loss, terms = _from_sums(resolutions, x, y, options, wants_terms=self.output == "full")
        else:
            loss, terms = _from_spectra(resolutions, x, y, lengths, options)
        return loss if self.output == "loss" else (loss, *map(list, zip(*terms, strict=True)))
