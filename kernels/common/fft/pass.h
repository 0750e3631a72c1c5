// One sweep of transforms over an array. gpudsp/_core/fft/passes.py plans it and packs this struct.
#pragma once

#include "common/maths/number.h"

// Every kind is a forward transform: inverses conjugate on the way in and out.
enum Kind : int64 {
  COMPLEX,
  REAL_TO_COMPLEX,  // It gives all n bins of a real row.
  REAL_TO_HALF,
  HALF_TO_REAL,
  DCT2,
  DCT3,
  JOIN,       // The last pass of four-step twiddles a column, and then transforms it.
  JOIN_HALF,  // It is the same for a real row, whose bins past the middle are stored as their mirror images.
  PART_HALF,  // It is the transpose of JOIN_HALF, and the first pass of a long HALF_TO_REAL.
  DCT1,       // Its n is the period of the row's even or odd extension.
  DCT4,
  ANALYTIC,      // It transforms a real row, drops the negative frequencies, and transforms it back.
  JOIN_COSINES,  // It is JOIN_HALF in a long DCT2, and stores the coefficients. Only a GPU has it.
  PART_COSINES,  // It is the transpose of that, in a long DCT3.
};

constexpr int BATCH_AXES = 4;

// Strides and steps count elements of the array they belong to.
struct Side {
  int64 stride[BATCH_AXES];
  int64 step;           // This is the stride along the transformed axis.
  int64 column_stride;  // This repeats the stride of the column axis.
  // Multiply the two parts of a complex element, or the even and odd samples of a real row.
  Number weight[2];

  INLINE Factor weights() const { return {weight[0].value(), weight[1].value()}; }
};

struct Pass {
  int64 rows;
  int64 count[BATCH_AXES];  // The fastest axis comes first.
  Side source, target;
  int64 present;  // A row has so many source elements. Zeros stand in for the rest.
  int64 kept;     // A row has so many target elements. The rest are dropped.

  // A four-step pass sees a long row as a matrix `width` wide, and transforms its columns. The twiddle of
  // row j is fine[j % 2^fine_bits] * coarse[j / 2^fine_bits]; the table holds the fine rows, then the coarse.
  int64 column_axis, width, fine_bits;
  // With many columns, a row of that table is itself a product: 2^column_bits fine columns, then the coarse.
  int64 column_bits;  // It is zero if the table has every column.
  int64 twiddle_pitch;

  int64 sine;           // In a DST, the DCT's coefficients run backwards.
  Number first_weight;  // It multiplies the DCT's coefficient 0.
};

struct RowPlace {
  int64 source, target, column;
};

INLINE RowPlace locate(const Pass& pass, unsigned long long row) {
  RowPlace place = {};
  UNROLL
  for (int axis = 0; axis < BATCH_AXES; ++axis) {
    const unsigned long long count = pass.count[axis], rest = row < count ? 0 : row / count;
    const int64 index = row - rest * count;
    place.source += index * pass.source.stride[axis];
    place.target += index * pass.target.stride[axis];
    if (axis == pass.column_axis) place.column = index;
    if (rest == 0) break;
    row = rest;
  }
  return place;
}
