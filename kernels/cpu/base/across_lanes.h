// The DFT of the LANES numbers that one vector holds.
#pragma once

#include <array>

#include "common/maths/butterflies.h"
#include "cpu/base/shuffles.h"

// The signs and the twiddles of a stage of radix 2 whose legs lie HALF lanes apart.
template <int HALF>
struct StageAcrossLanes {
  alignas(Lanes) Real signs[LANES] = {}, re[LANES] = {}, im[LANES] = {};

  constexpr StageAcrossLanes() {
    constexpr UnitCircle<2 * HALF> circle;
    for (int lane = 0; lane < LANES; ++lane) {
      const int turn = lane & HALF ? lane % HALF : 0;
      signs[lane] = lane & HALF ? -1 : 1, re[lane] = circle.cos[turn], im[lane] = -circle.sin[turn];
    }
  }
};

// Bin k comes out in lane LANE_OF_BIN[k].
template <int HALF = LANES / 2>
INLINE Point transformed_across_lanes(Point x) {
  static constexpr StageAcrossLanes<HALF> STAGE;
  const auto combined = [signs = load_unaligned<Lanes>(STAGE.signs)](Lanes part) {
    return shuffle<LanesApart<HALF>>(part, part) + signs * part;
  };
  const Point sums = {combined(x.re), combined(x.im)};
  if constexpr (HALF == 1)
    return sums;
  else
    return transformed_across_lanes<HALF / 2>(sums * load_point(STAGE.re, STAGE.im));
}

// It is k with its bits reversed.
constexpr std::array<int, LANES> LANE_OF_BIN = [] {
  std::array<int, LANES> lanes = {};
  for (int k = 1; k < LANES; ++k) lanes[k] = lanes[k / 2] / 2 + k % 2 * LANES / 2;
  return lanes;
}();
