"""Says, for each type of plan, which function makes its kernel on each target.

Such a function takes the target's runtime and the plan. It returns None for a case that it does not fuse. The
table holds names, so that a program loads only the subjects and the target that it uses.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any, Literal

Target = Literal["cuda", "cpu", "numpy"]

KERNELS: dict[str, dict[Target, str]] = {
    "PerElement": {"cuda": "targets.cuda.elements:element_kernel"},
    "Transform": {
        "cuda": "fft.cuda.transform:transform_kernel",
        "cpu": "fft.cpu.transform:transform_kernel",
        "numpy": "fft.numpy:transform_kernel",
    },
    "Weighing": {"cuda": "fft.cuda.weigh:weighing_kernel"},
    "CircularFilter": {"cuda": "fft.cuda.circular:circular_kernel"},
    "Radix2Stage": {"cuda": "fft.cuda.radix2:radix2_kernel"},
    "CosineTransform": {"cuda": "dct.cuda:cosine_kernel", "cpu": "dct.cpu.transform:cosine_kernel"},
    "MakhoulStep": {"cpu": "dct.cpu.makhoul:makhoul_step_kernel"},
    "PermutationStep": {"cpu": "dct.cpu.types_1_and_4:permutation_kernel"},
    "Stft": {"cuda": "frames.cuda.stft:stft_kernel", "cpu": "frames.cpu.stft:stft_kernel"},
    "FrameCutter": {"cuda": "frames.cuda.long_frames:cutter_kernel"},
    "Backward": {
        "cuda": "frames.cuda.backward:backward_kernel",
        "cpu": "frames.cpu.backward:backward_kernel",
    },
    "IstftOfSpectra": {"cuda": "synthesis.cuda:istft_kernel", "cpu": "synthesis.cpu:istft_kernel"},
    "WindowGains": {"cuda": "synthesis.cuda:window_gains_kernel"},
    "FrameFunction": {
        "cuda": "functions.cuda.launcher:function_kernel",
        "cpu": "functions.cpu.launcher:function_kernel",
    },
    "Vocoder": {"cuda": "effects.cuda:vocoder_kernel", "cpu": "effects.cpu:vocoder_kernel"},
    "QuietLevel": {"cuda": "effects.cuda:quiet_level_kernel", "cpu": "effects.cpu:quiet_level_kernel"},
    "WelchOfBatch": {"cuda": "estimates.cuda:welch_kernel", "cpu": "estimates.cpu:welch_kernel"},
    "SegmentPowers": {
        "cuda": "estimates.cuda:segment_powers_kernel",
        "cpu": "estimates.cpu:segment_powers_kernel",
    },
    "PairSums": {"cuda": "estimates.cuda:pair_sums_kernel", "cpu": "estimates.cpu:pair_sums_kernel"},
    "FrameMean": {"cuda": "estimates.cuda:frame_mean_kernel"},
    "FlooredStft": {"cuda": "features.cuda:floored_stft_kernel", "cpu": "features.cpu:floored_stft_kernel"},
    "Loudest": {"cuda": "features.cuda:loudest_kernel"},
    "CepstralBasis": {"cuda": "features.cuda:cepstrum_kernel"},
    "DistanceSums": {"cuda": "loss.cuda:distances_kernel", "cpu": "loss.cpu:distances_kernel"},
    "Loss": {"cuda": "loss.cuda:loss_kernel"},
    "BlockFilter": {
        "cuda": "filters.cuda.block_filter:block_filter_kernel",
        "cpu": "filters.cpu.block_filter:block_filter_kernel",
    },
    "BankBlocks": {
        "cuda": "filters.cuda.filter_bank:filter_bank_kernel",
        "cpu": "filters.cpu.filter_bank:filter_bank_kernel",
    },
    "PlaneFilter": {
        "cuda": "filters.cuda.direct_filter:direct_filter_kernel",
        "cpu": "filters.cpu.direct_filter:direct_filter_kernel",
    },
    "TileFilter": {
        "cuda": "filters.cuda.tile_filter:tile_filter_kernel",
        "cpu": "filters.cpu.tile_filter:tile_filter_kernel",
    },
    "Survey": {"cpu": "filters.cpu.outliers:survey_kernel"},
    "Repair": {"cuda": "filters.cuda.outliers:repair_kernel"},
    "Normalization": {"cpu": "images.cpu:normalization_kernel"},
    "Binning": {"cpu": "images.cpu:binning_kernel"},
    "Taper": {"cpu": "images.cpu:taper_kernel"},
    "Whitening": {"cpu": "images.cpu:whitening_kernel"},
    "RowMoments": {"cpu": "images.cpu:row_moments_kernel"},
    "OctaveSums": {"cuda": "constant_q.cuda:octave_kernel", "cpu": "constant_q.cpu:octave_kernel"},
    "Pcen": {"cuda": "music.cuda:pcen_kernel", "cpu": "music.cpu:pcen_kernel"},
    "Levels": {"cpu": "music.cpu:levels_kernel"},
    "Medians": {"cuda": "music.cuda:medians_kernel", "cpu": "music.cpu:medians_kernel"},
    "Polyphase": {
        "cuda": "resample.cuda.polyphase:polyphase_kernel",
        "cpu": "resample.cpu.polyphase:polyphase_kernel",
    },
    "Channelizer": {
        "cuda": "resample.cuda.channelizer:channelizer_kernel",
        "cpu": "resample.cpu.channelizer:channelizer_kernel",
    },
    "Cascade": {"cuda": "iir.cuda:recursion_kernel", "cpu": "iir.cpu:recursion_kernel"},
    "ZeroPhase": {"cuda": "iir.cuda:zero_phase_kernel"},
}


@functools.cache
def kernel_maker(plan_type: str, target: Target) -> Callable[[Any, Any], Any] | None:
    if target not in KERNELS[plan_type]:
        return None
    module, function = KERNELS[plan_type][target].split(":")
    maker: Callable[[Any, Any], Any] = getattr(importlib.import_module(f"..{module}", __package__), function)
    return maker
