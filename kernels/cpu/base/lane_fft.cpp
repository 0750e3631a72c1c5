#include "cpu/base/lane_fft.h"

#include "cpu/base/stages.h"

namespace {

template <int RADIX>
FLATTEN void run_last_stage(const Stage*, Real* workspace, int64 blocks, int64 block_pitch,
                            Upcoming& upcoming) {
  run_last_butterflies<RADIX>(workspace, blocks, block_pitch, upcoming);
}

template <int RADIX>
FLATTEN void run_twiddled_stage(const Stage* stage, Real* workspace, int64 blocks, int64 block_pitch,
                                Upcoming& upcoming) {
  const Stage current = *stage;
  StageRunner* const run_next = runner_of(stage[1]);
  const auto in_place = [=](int64, Real* first, int leg) { return point_at(first, leg * current.pitch); };
  for (int64 block = 0; block < blocks; ++block, workspace += block_pitch) {
    run_block<RADIX>(current, current.places, in_place, workspace, upcoming);
    run_next(stage + 1, workspace, current.followed, current.pitch, upcoming);
  }
}

template <int RADIX>
FLATTEN void run_coprime_stage(const Stage* stage, Real* workspace, int64 blocks, int64 block_pitch,
                               Upcoming& upcoming) {
  const Stage current = *stage;
  StageRunner* const run_next = runner_of(stage[1]);
  for (int64 block = 0; block < blocks; ++block, workspace += block_pitch) {
    for (int64 j = 0; j < current.span; ++j)
      run_in_place<RADIX>(workspace + current.places[j], current.pitch, upcoming);
    run_next(stage + 1, workspace, current.followed, current.pitch, upcoming);
  }
}

// One butterfly for every odd prime, as odd_prime_butterfly. Two bins at a time keep eight sums in flight.
INLINE void run_odd_butterfly(const Stage& stage, Real* first, const Factor* twiddles) {
  const int radix = stage.radix, half = radix / 2;
  const auto leg = [first, pitch = stage.pitch](int i) -> Point& { return point_at(first, i * pitch); };
  Point sums[LARGEST_PRIME / 2], differences[LARGEST_PRIME / 2];
  const Point start = leg(0);
  Point total = start;
  for (int j = 0; j < half; ++j) {
    const Point low = in_registers(leg(j + 1)), high = in_registers(leg(radix - 1 - j));
    sums[j] = low + high, differences[j] = low - high;
    total = total + sums[j];
  }
  leg(0) = total;
  for (int next = 0; next < half; next += 2) {
    const int k = std::min(next, half - 2);
    const Factor* const roots = stage.roots + k * half;
    Point even[2] = {start, start}, odd[2] = {};
    for (int j = 0; j < half; ++j) {
      const Point sum = in_registers(sums[j]), difference = in_registers(differences[j]);
      UNROLL
      for (int i = 0; i < 2; ++i) {
        even[i] = multiply_add(sum, roots[i * half + j].re, even[i]);
        odd[i] = multiply_add(difference, roots[i * half + j].im, odd[i]);
      }
    }
    UNROLL
    for (int i = 0; i < 2; ++i) {
      const Point low = even[i] + times_minus_i(odd[i]), high = even[i] - times_minus_i(odd[i]);
      leg(k + i + 1) = twiddles ? low * twiddles[k + i] : low;
      leg(radix - 1 - k - i) = twiddles ? high * twiddles[radix - 2 - k - i] : high;
    }
  }
}

FLATTEN void run_odd_stage(const Stage* stage, Real* workspace, int64 blocks, int64 block_pitch,
                           Upcoming& upcoming) {
  const Stage current = *stage;
  for (int64 block = 0; block < blocks; ++block, workspace += block_pitch) {
    for (int64 j = 0; j < current.span; ++j) {
      for (int64 legs = 0; legs < current.radix; legs += 16) upcoming.advance<16>();
      run_odd_butterfly(current, workspace + current.places[j],
                        j && current.twiddles ? current.twiddles + j * (current.radix - 1) : nullptr);
    }
    if (current.span > 1)
      runner_of(stage[1])(stage + 1, workspace, current.followed, current.pitch, upcoming);
  }
}

// The runners of each radix that has a butterfly of its own. gpudsp/_core/targets/cpu/radices.py has their
// costs.
struct Runners {
  StageRunner *twiddled[LARGEST_PRIME + 1] = {}, *coprime[LARGEST_PRIME + 1] = {},
                                        *last[LARGEST_PRIME + 1] = {};

  template <int... RADIX>
  constexpr void add_inner() {
    ((twiddled[RADIX] = run_twiddled_stage<RADIX>), ...);
    ((coprime[RADIX] = run_coprime_stage<RADIX>), ...);
  }
  template <int... RADIX>
  constexpr void add_last() {
    ((last[RADIX] = run_last_stage<RADIX>), ...);
  }
  constexpr Runners() {
    add_inner<2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16>();
    add_last<1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 20, 24, 32>();
  }
};

}  // namespace

StageRunner* runner_of(const Stage& stage) {
  static constexpr Runners RUNNERS;
  if (stage.roots) return run_odd_stage;
  if (stage.span == 1) return RUNNERS.last[stage.radix];
  return stage.twiddles ? RUNNERS.twiddled[stage.radix] : RUNNERS.coprime[stage.radix];
}

void LaneFft::transform(Real* workspace, Upcoming& upcoming) const {
  if (inner) return transform_by_convolution(workspace, upcoming);
  runner_of(stages[0])(stages, workspace, 1, 0, upcoming);
  mirror_missing_bins(workspace);
}

// A real row of odd length cannot be packed. But after its first stage, sub-transform radix - i would give
// the mirror images of the bins of sub-transform i, so it is not followed. This finds the bins up to n / 2.
void LaneFft::mirror_missing_bins(Real* workspace) const {
  const Offset* const places = output;
  const int64 radix = stages[0].radix, end = n;
  for (int64 leg = stages[0].followed; leg < radix; ++leg)
    for (int64 k = leg; k <= end / 2; k += radix)
      point_at(workspace, places[k]) = conj(point_at(workspace, places[end - k]));
}

void LaneFft::transform_hermitian(Real* workspace, Upcoming& upcoming) const {
  point_at(workspace, input[0]).im = Lanes{};
  if (packed()) {
    point_at(workspace, input[points]).im = Lanes{};
    for (int64 k = 0, mirror = points; k <= mirror; ++k, --mirror) {
      Point &low = point_at(workspace, input[k]), &high = point_at(workspace, input[mirror]);
      const Mirrored<Lanes> packed = pack_bins(in_registers(low), in_registers(high), unpack_twiddles[k]);
      low = packed.low, high = packed.high;
    }
  } else {
    for (int64 k = 1; k <= n / 2; ++k)
      point_at(workspace, input[n - k]) = conj(point_at(workspace, input[k]));
  }
  transform(workspace, upcoming);
}
