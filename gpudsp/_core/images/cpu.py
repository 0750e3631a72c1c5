"""Launches the kernels of kernels/cpu/images."""

import math

from ..engine.layout import View
from ..engine.program import Builder
from ..targets.cpu.extension import Extensions
from ..targets.cpu.jobs import Job, template
from ..targets.structs import DOUBLE, INT64, Struct
from .binning import Binning, BinningKernel
from .matching import Normalization, NormalizationKernel
from .peak import RowMoments, RowMomentsKernel
from .tapers import Taper, TaperKernel
from .whitening import Whitening, WhiteningKernel

PATCHES = Struct("Patches", items=INT64, height=INT64, width=INT64, rows=INT64, columns=INT64)
BINNING = Struct("Binning", planes=INT64, height=INT64, width=INT64, rows=INT64, columns=INT64)
TAPERING = Struct("Tapering", pairs=INT64, images=INT64, channels=INT64, rows=INT64, columns=INT64)
ROW_MOMENTS = Struct("RowMoments", pairs=INT64, rows=INT64, columns=INT64)
CROSS_WHITENING = Struct(
    "CrossWhitening",
    pairs=INT64,
    firsts=INT64,
    seconds=INT64,
    channels=INT64,
    rows=INT64,
    width=INT64,
    of_noise=DOUBLE,
    of_mean=DOUBLE,
)


def normalization_kernel(extensions: Extensions, plan: Normalization) -> NormalizationKernel | None:
    if len(plan.patch) != 2:
        return None
    rows, columns = plan.patch
    job = Job(
        extensions.widest(plan.precision).module.normalize, template(PATCHES, rows=rows, columns=columns)
    )

    def bind(builder: Builder, images: View, peaks: View, scores: View) -> None:
        *batch, height, width = images.shape
        buffers = images.buffer, peaks.buffer, scores.buffer
        job.launch(builder, buffers, items=math.prod(batch), height=height, width=width)

    return bind


def binning_kernel(extensions: Extensions, plan: Binning) -> BinningKernel:
    struct = template(BINNING, rows=plan.rows, columns=plan.columns)
    job = Job(extensions.widest(plan.precision).module.bin_pixels, struct)

    def bind(builder: Builder, pixels: View, means: View) -> None:
        *planes, height, width = pixels.shape
        job.launch(
            builder, (pixels.buffer, means.buffer), planes=math.prod(planes), height=height, width=width
        )

    return bind


def taper_kernel(extensions: Extensions, plan: Taper) -> TaperKernel:
    job = Job(extensions.widest(plan.precision).module.taper, template(TAPERING))

    def bind(builder: Builder, pixels: View, mean: View, down: View, across: View, out: View) -> None:
        (pairs, rows), (images, channels, *_, columns) = down.shape, pixels.shape
        buffers = tuple(view.buffer for view in (pixels, mean, down, across, out))
        job.launch(
            builder, buffers, pairs=pairs, images=images, channels=channels, rows=rows, columns=columns
        )

    return bind


def whitening_kernel(extensions: Extensions, plan: Whitening) -> WhiteningKernel:
    struct = template(
        CROSS_WHITENING, rows=math.prod(plan.size[:-1]), width=plan.size[-1], **plan.floor._asdict()
    )
    job = Job(extensions.widest(plan.precision).module.whiten, struct)

    def bind(builder: Builder, *views: View) -> None:
        (firsts, channels), seconds = views[0].shape[:2], views[1].shape[0]
        buffers = tuple(view.buffer for view in views)
        job.launch(
            builder, buffers, pairs=max(firsts, seconds), firsts=firsts, seconds=seconds, channels=channels
        )

    return bind


def row_moments_kernel(extensions: Extensions, plan: RowMoments) -> RowMomentsKernel:
    job = Job(extensions.widest(plan.precision).module.row_moments, template(ROW_MOMENTS))

    def bind(builder: Builder, *views: View) -> None:
        pairs, rows, columns = views[0].shape
        job.launch(builder, tuple(view.buffer for view in views), pairs=pairs, rows=rows, columns=columns)

    return bind
