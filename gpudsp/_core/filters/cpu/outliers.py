"""Launches kernels/cpu/filters/survey.cpp."""

import functools

from ...engine.layout import BatchAxis, View
from ...engine.program import Builder
from ...resources import worker_setting
from ...targets.cpu.extension import Extensions
from ..plan import Survey, SurveyKernel, packed_filtering


def survey_kernel(extensions: Extensions, plan: Survey) -> SurveyKernel:
    survey = extensions.widest(plan.filter.precision).module.survey

    def bind(builder: Builder, x: View, surveys: View) -> None:
        filtering = packed_filtering([BatchAxis(x.shape[0], x.strides[0], 0, 0)], plan.filter.extents, x, x)
        builder.launch(
            (x.buffer, surveys.buffer), (functools.partial(survey, filtering, worker_setting()), (), None)
        )

    return bind
