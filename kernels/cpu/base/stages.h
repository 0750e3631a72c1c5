// The butterflies of a LaneFft's stages.
#pragma once

#include "common/maths/butterflies.h"
#include "cpu/base/lane_fft.h"

// Leg i comes from source(i), and goes to first + i * pitch.
template <int RADIX, bool TWIDDLED, typename Source>
INLINE void run_butterfly(Source source, Real* first, int64 pitch, const Factor* twiddles,
                          Upcoming& upcoming) {
  upcoming.advance<RADIX>();
  butterfly<RADIX>([=](int leg) { return in_registers(source(leg)); },
                   [=](int leg, Point bin) {
                     point_at(first, leg * pitch) = TWIDDLED && leg > 0 ? bin * twiddles[leg - 1] : bin;
                   });
}

// One block of a stage. Leg i of butterfly j comes from source(j, the place of its first leg, i).
template <int RADIX, typename Places, typename Source>
INLINE void run_block(const Stage stage, Places places, Source source, Real* block, Upcoming& upcoming) {
  run_butterfly<RADIX, false>([=](int leg) { return source(0, block, leg); }, block, stage.pitch, nullptr,
                              upcoming);
  for (int64 j = 1; j < stage.span; ++j) {
    Real* const first = block + places[j];
    run_butterfly<RADIX, true>([=](int leg) { return source(j, first, leg); }, first, stage.pitch,
                               stage.twiddles + j * (RADIX - 1), upcoming);
  }
}

// A butterfly with no twiddles.
template <int RADIX>
INLINE void run_in_place(Real* first, int64 pitch, Upcoming& upcoming) {
  run_butterfly<RADIX, false>([=](int leg) { return point_at(first, leg * pitch); }, first, pitch, nullptr,
                              upcoming);
}

// The last stage has no twiddles, and each of its blocks is one butterfly of neighbouring points.
template <int RADIX>
INLINE void run_last_butterflies(Real* block, int64 blocks, int64 block_pitch, Upcoming& upcoming) {
  for (; blocks > 0; --blocks, block += block_pitch) run_in_place<RADIX>(block, 2 * LANES, upcoming);
}

// Runs `stage`, and depth first all that follow it, on `blocks` sub-transforms that lie `block_pitch` apart.
using StageRunner = void(const Stage* stage, Real* workspace, int64 blocks, int64 block_pitch, Upcoming&);
StageRunner* runner_of(const Stage& stage);

// The whole transform of the points load(0), load(1), ..., given the radix of its first stage.
template <int RADIX, typename Load>
FLATTEN __attribute__((noinline)) void run_stages_from(const LaneFft& fft, Load load, Real* workspace,
                                                       Upcoming& upcoming) {
  const Stage stage = fft.stages[0];
  run_block<RADIX>(
      stage, stage.places, [=](int64 j, Real*, int leg) { return load(j + leg * stage.span); }, workspace,
      upcoming);
  if (stage.span > 1) runner_of(fft.stages[1])(fft.stages + 1, workspace, RADIX, stage.pitch, upcoming);
}

// Does the same for any first stage. The commonest read the points where they lie, if those are in order.
template <typename Load>
INLINE void transform_from(const LaneFft& fft, Load load, Real* workspace, Upcoming& upcoming) {
  switch (fft.stages[0].twiddles ? fft.stages[0].radix : 0) {
    case 4:
      return run_stages_from<4>(fft, load, workspace, upcoming);
    case 5:
      return run_stages_from<5>(fft, load, workspace, upcoming);
    case 8:
      return run_stages_from<8>(fft, load, workspace, upcoming);
  }
  const Offset* const places = fft.input;
  for (int64 j = 0, end = fft.points; j < end; ++j) point_at(workspace, places[j]) = load(j);
  fft.transform(workspace, upcoming);
}
