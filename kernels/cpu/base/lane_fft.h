// The FFT of LANES rows at once, in place in a workspace. cpu/tables/lane_tables.cpp makes the tables.
#pragma once

#include "common/maths/real.h"
#include "cpu/base/lanes.h"
#include "cpu/base/prefetch.h"

constexpr int MAX_STAGES = 12, LARGEST_PRIME = 127;

// Returns how many Reals apart legs of this size lie. At a multiple of 1024 bytes they would share cache
// sets, so a spare point is put between them.
constexpr int64 unaliased(int64 size) { return size + (size * sizeof(Real) % 1024 == 0) * 2 * LANES; }

// A decimation-in-frequency stage: `span` butterflies whose legs lie `pitch` apart. If the radix and the span
// are coprime, the points may lie in Good and Thomas's order, which needs no twiddles.
struct Stage {
  int64 radix, span, pitch;
  int64 followed;          // The later stages finish so many of its `radix` sub-transforms.
  const Offset* places;    // Each butterfly's first leg lies there.
  const Factor* twiddles;  // They are [span][radix - 1], or null.
  // For a prime above 13, [k][j] has the cosine and sine of (k + 1) (j + 1) of its turns.
  const Factor* roots;
};

struct KeepBin {
  INLINE void operator()(int64, Point bin, Point& place) const { place = bin; }
};

struct LaneFft {
  int64 n;       // This is the row's length.
  int64 points;  // The complex transform has n / 2 points for a packed real row, and otherwise n.
  int64 size;    // This is the workspace's size.
  // These say where each point goes, and where each bin is found. A spare place follows for a packed row's
  // last bin.
  const Offset *input, *output;
  // These say where each Real of a source row goes, and where each Real of a target row is found.
  const Offset *source_places, *target_places;
  const Factor *unpack_twiddles, *cosine_twiddles;

  // A length with a large prime factor has no stages. It is a convolution with `response`, by `inner`
  // transforms: Bluestein's if there is a chirp, else Rader's.
  const LaneFft* inner;
  const Factor *chirp, *response;
  const Offset* partners;  // In Rader's algorithm for a real row, these say where each bin's result is found.

  Stage stages[MAX_STAGES];

  bool packed() const { return points != n; }
  void clear(Real* workspace) const { std::memset(workspace, 0, size * sizeof(Real)); }

  void transform(Real* workspace, Upcoming& upcoming) const;

  // Transforms a complex row, then calls finish(k, bin, its place) for every k.
  template <typename Finish>
  INLINE void transform_complex(Real* workspace, Upcoming& upcoming, Finish finish) const {
    transform(workspace, upcoming);
    const Offset* const places = output;
    for (int64 k = 0, end = n; k < end; ++k)
      finish(k, point_at(workspace, places[k]), point_at(workspace, places[k]));
  }

  // Transforms a real row, then calls finish(k, bin, its place) for k = 0 ... n / 2.
  template <typename Finish>
  INLINE void transform_real(Real* workspace, Upcoming& upcoming, Finish finish) const {
    transform(workspace, upcoming);
    unpack(workspace, finish);
  }

  // The second half of transform_real.
  template <typename Finish>
  INLINE void unpack(Real* workspace, Finish finish) const {
    const Offset* const places = output;
    if (!packed()) {
      lanes_at(workspace, places[0] + LANES) = Lanes{};
      for (int64 k = 0; k <= n / 2; ++k)
        finish(k, point_at(workspace, places[k]), point_at(workspace, places[k]));
      return;
    }
    const Factor* const twiddles = unpack_twiddles;
    point_at(workspace, places[points]) = point_at(workspace, places[0]);
    for (int64 k = 0, mirror = points; k <= mirror; ++k, --mirror) {
      Point &low = point_at(workspace, places[k]), &high = point_at(workspace, places[mirror]);
      const Mirrored<Lanes> bins = unpack_bins(in_registers(low), in_registers(high), twiddles[k]);
      finish(k, bins.low, low);
      finish(mirror, bins.high, high);
    }
  }

  // Transforms the Hermitian row whose bins 0 ... n / 2 are at the input places, divided by hermitian_gain().
  void transform_hermitian(Real* workspace, Upcoming& upcoming) const;
  Real hermitian_gain() const { return packed() ? PACKED_GAIN : 1; }

 private:
  void mirror_missing_bins(Real* workspace) const;
  void transform_by_convolution(Real* workspace, Upcoming& upcoming) const;
};
