// The structs by which Python asks for tables.
#pragma once

#include "cpu/base/lane_fft.h"
#include "cpu/tables/roots.h"

// gpudsp/_core/maths/twiddles.py explains the fields.
struct Chirp {
  int64 length, period, square, linear, constant;
  double gain, first, last;

  Roots at(Doubles k) const {
    const Roots values = roots((k * double(square) + double(linear)) * k + double(constant), period);
    return {values.re * gain, values.im * gain};
  }
};

// These are fields of LaneFft.
struct Convolution {
  int64 n, points, size;
  const LaneFft* inner;
  const Factor *chirp, *response;
  const Offset* partners;
};
