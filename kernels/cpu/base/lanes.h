// The SIMD lane type. Each lane holds a different row, so the arithmetic needs no shuffles.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include "common/maths/complex.h"

// Inlines every call inside a function, however large it grows: vectors must stay in registers.
#define FLATTEN __attribute__((flatten))

constexpr int LANES = VECTOR_BYTES / sizeof(Real);

constexpr int64 ceil_div(int64 dividend, int64 divisor) { return (dividend + divisor - 1) / divisor; }

template <int COUNT, typename T = Real>
struct VectorOf {
  typedef T type __attribute__((vector_size(COUNT * sizeof(T))));
};

using Lanes = VectorOf<LANES>::type;
using Point = Complex<Lanes>;
using Doubles = VectorOf<LANES, double>::type;

INLINE Lanes narrowed(Doubles values) { return __builtin_convertvector(values, Lanes); }

// An offset says where a value lies in a workspace, counted in Reals so that addressing needs no shift.
using Offset = uint32_t;

INLINE Lanes& lanes_at(Real* workspace, size_t offset) {
  return *reinterpret_cast<Lanes*>(workspace + offset);
}
INLINE Point& point_at(Real* workspace, size_t offset) {
  return *reinterpret_cast<Point*>(workspace + offset);
}

// GCC would load a value again for each of its uses, and the loads are what limits a butterfly.
INLINE Lanes in_register(Lanes value) {
#ifdef __x86_64__
  asm("" : "+v"(value));
#endif
  return value;
}

INLINE Point in_registers(Point value) { return {in_register(value.re), in_register(value.im)}; }

// Uninitialised memory, aligned for Points.
class Workspace {
 public:
  explicit Workspace(size_t reals) : memory_(new char[reals * sizeof(Real) + ALIGNMENT]) {}
  Real* data() const {
    return reinterpret_cast<Real*>((reinterpret_cast<uintptr_t>(memory_.get()) + ALIGNMENT) & -ALIGNMENT);
  }

 private:
  static constexpr uintptr_t ALIGNMENT = 128;
  std::unique_ptr<char[]> memory_;
};

template <typename V>
INLINE V load_unaligned(const Real* address) {
  V value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

INLINE Point load_point(const Real* re, const Real* im) {
  return {load_unaligned<Lanes>(re), load_unaligned<Lanes>(im)};
}

template <typename V>
INLINE void store_unaligned(Real* address, V value) {
  std::memcpy(address, &value, sizeof value);
}

template <typename V>
INLINE V square_root(V x) {
  V root;
  for (int lane = 0; lane < LANES; ++lane) root[lane] = std::sqrt(x[lane]);
  return root;
}

INLINE Lanes reciprocal_root(Lanes x) { return 1 / square_root(x); }
