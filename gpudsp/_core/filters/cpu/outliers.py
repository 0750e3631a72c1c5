"""Launches kernels/cpu/survey.cpp."""

import functools

from ...engine.layout import BatchAxis, View
from ...engine.program import Builder
from ...resources import worker_setting
from ...targets.cpu.extension import Extension
from ..plan import Extents, packed_filtering


def bind_survey(extension: Extension, builder: Builder, x: View, surveys: View, extents: Extents) -> None:
    filtering = packed_filtering([BatchAxis(x.shape[0], x.strides[0], 0, 0)], extents, x, x)
    survey = functools.partial(extension.module.survey, filtering, worker_setting())
    builder.launch((x.slot, surveys.slot), (survey, (), None))
