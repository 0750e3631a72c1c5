// Spans of a padded line, as contiguous Reals.
#pragma once

#include <algorithm>

#include "common/axes/line.h"
#include "cpu/base/lanes.h"

enum SampleType : int64 { REAL_SAMPLES, COMPLEX_SAMPLES, INT16, INT32, INT8, UINT8 };

// Calls visit(j, what stands at position + j) for j from `begin` to `end`, which lie past one end of the
// line.
template <typename Visit>
INLINE void each_padded(const Line& line, int64 position, int64 begin, int64 end, Visit visit) {
  if (begin >= end) return;
  const Padded first = pad_position(line, position + begin), last = pad_position(line, position + end - 1);
  const int64 steps = end - 1 - begin, direction = last.index < first.index ? -1 : 1;
  // A short span of a mirrored or wrapped border is a run of samples, and needs no division for each.
  const bool is_whole = first.weight == 1 && last.weight == 1 && 2 * steps < line.length;
  if (is_whole && last.index == first.index + direction * steps) {
    for (int64 j = begin; j < end; ++j) visit(j, Padded{first.index + direction * (j - begin), 1});
    return;
  }
  for (int64 j = begin; j < end; ++j) visit(j, pad_position(line, position + j));
}

template <typename Part, int PARTS>
void copy_span(const void* array, int64 offset, const Line& line, int64 position, int64 n, Real* span) {
  const Part* const samples = static_cast<const Part*>(array) + offset * PARTS;
  const int64 step = line.stride * PARTS;
  const int64 begin = std::clamp<int64>(-position, 0, n),
              end = std::clamp<int64>(line.length - position, begin, n);
  const auto copy_padding = [&](int64 j, Padded padded) {
    for (int part = 0; part < PARTS; ++part)
      span[j * PARTS + part] =
          padded.weight == 0 ? 0 : padded.weight * Real(samples[padded.index * step + part]);
  };
  // Past the border's reach there are only zeros.
  const int64 padded_begin = std::max<int64>(0, begin - line.border.reach_before),
              padded_end = std::min(n, end + line.border.reach_after);
  std::fill(span, span + padded_begin * PARTS, 0);
  each_padded(line, position, padded_begin, begin, copy_padding);
  if (step == PARTS) {
    std::copy_n(samples + (position + begin) * PARTS, (end - begin) * PARTS, span + begin * PARTS);
  } else {
    for (int64 j = begin; j < end; ++j) std::copy_n(samples + (position + j) * step, PARTS, span + j * PARTS);
  }
  each_padded(line, position, end, padded_end, copy_padding);
  std::fill(span + padded_end * PARTS, span + n * PARTS, 0);
}

struct Samples {
  const void* array;
  SampleType type;

  int parts() const { return type == COMPLEX_SAMPLES ? 2 : 1; }

  // `n` samples from `position` on, of the line that begins at `offset`: where they lie if they can be read
  // there, else converted and padded into `spare`.
  Real* span(int64 offset, const Line& line, int64 position, int64 n, Real* spare) const {
    static constexpr decltype(&copy_span<Real, 1>) COPY_BY_TYPE[] = {
        copy_span<Real, 1>,    copy_span<Real, 2>,   copy_span<int16_t, 1>,
        copy_span<int32_t, 1>, copy_span<int8_t, 1>, copy_span<uint8_t, 1>};
    if (type <= COMPLEX_SAMPLES && line.stride == 1 && line.holds(position, n))
      return static_cast<Real*>(const_cast<void*>(array)) + (offset + position) * parts();
    COPY_BY_TYPE[type](array, offset, line, position, n, spare);
    return spare;
  }

  // Does the same for a real image, whose row `y` may itself lie in the border.
  Real* image_span(int64 offset, const Line& column, int64 y, const Line& row, int64 x, int64 n,
                   Real* spare) const {
    const Padded padded = pad_position(column, y);
    if (padded.weight != 0) return span(offset + padded.index * column.stride, row, x, n, spare);
    std::fill_n(spare, n, 0);
    return spare;
  }
};

// The pitch for spare rows: aligned, and such that rows of a power-of-two length use different cache sets.
constexpr int64 spare_pitch(int64 reals) { return (reals + 31) / 32 * 32 + 32; }

inline void store_span(const Real* span, int64 n, int parts, Real* target, int64 stride) {
  if (stride == 1) return void(std::copy_n(span, n * parts, target));
  // A count that is known to the compiler makes each copy one move, and not a call.
  for (int64 j = 0; parts == 1 && j < n; ++j) target[j * stride] = span[j];
  for (int64 j = 0; parts == 2 && j < n; ++j) std::copy_n(span + 2 * j, 2, target + 2 * j * stride);
}
