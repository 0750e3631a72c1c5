// Declares the convolution by the defining sum, which tile_filter.cpp also calls.
#pragma once

#include "common/filters/filtering.h"
#include "cpu/axes/spans.h"

struct DirectFilter {
  Filtering filtering;
  SampleType sample_type;
  int64 colours;  // So many are interleaved in both arrays, and are then no batch axis.
  int64 is_separable;
};

void direct_filter(const DirectFilter& job, int workers, const void* images, const Real* filters,
                   Real* results);
