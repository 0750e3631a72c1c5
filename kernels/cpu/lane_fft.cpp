#include "lane_fft.h"

#include "stages.h"

namespace {

template <int RADIX>
FLATTEN void run_stage(const LaneFft& fft, const Stage* stage, Real* workspace, int64 blocks,
                       int64 block_pitch, Upcoming& upcoming) {
  const Stage current = *stage;
  if (current.span == 1) {
    for (int64 block = 0; block < blocks; ++block, workspace += block_pitch)
      run_butterfly<RADIX, false>([=](int leg) { return point_at(workspace, leg * 2 * LANES); }, workspace,
                                  2 * LANES, nullptr, upcoming);
    return;
  }
  StageRunner* const run_next = runner_of(stage[1]);
  const auto in_place = [=](int64, Real* first, int leg) { return point_at(first, leg * current.pitch); };
  for (int64 block = 0; block < blocks; ++block, workspace += block_pitch) {
    run_block<RADIX>(current, fft.stage_input, in_place, workspace, upcoming);
    run_next(fft, stage + 1, workspace, RADIX, current.pitch, upcoming);
  }
}

void run_stages(const LaneFft& fft, Real* workspace, Upcoming& upcoming) {
  runner_of(fft.stages[0])(fft, fft.stages, workspace, 1, 0, upcoming);
}

// The inverse transform is one more forward one, in the second half of the workspace, so the convolution
// comes out backwards. `offset` is added to all of it.
void convolve(const LaneFft& fft, Real* workspace, Point offset, Upcoming& upcoming) {
  Real* const second = workspace + fft.size / 2;
  run_stages(fft, workspace, upcoming);
  for (int64 k = 0; k < fft.convolved; ++k)
    point_at(second, fft.stage_input[k]) = point_at(workspace, fft.stage_output[k]) * fft.response[k];
  point_at(second, 0) = point_at(second, 0) + offset;
  run_stages(fft, second, upcoming);
}

void run_bluestein(const LaneFft& fft, Real* workspace, Upcoming& upcoming) {
  for (int64 j = 0; j < fft.points; ++j)
    point_at(workspace, fft.input[j]) = point_at(workspace, fft.input[j]) * fft.chirp[j];
  for (int64 j = fft.points; j < fft.convolved; ++j) point_at(workspace, fft.stage_input[j]) = Point{};
  convolve(fft, workspace, Point{}, upcoming);
  for (int64 k = 0; k < fft.points; ++k)
    point_at(workspace, fft.output[k]) = point_at(workspace, fft.output[k]) * fft.chirp[k];
}

// The places do the permutations. Point 0 and bin 0 lie aside, and the first transform leaves the sum of the
// other points at place 0.
void run_rader(const LaneFft& fft, Real* workspace, Upcoming& upcoming) {
  const Point first = point_at(workspace, fft.input[0]);
  convolve(fft, workspace, first, upcoming);
  point_at(workspace, fft.output[0]) = first + point_at(workspace, 0);
}

}  // namespace

StageRunner* runner_of(const Stage& stage) {
  static constexpr StageRunner* BY_RADIX[] = {
      nullptr,       run_stage<1>,  run_stage<2>,  run_stage<3>,  run_stage<4>,  run_stage<5>,
      run_stage<6>,  run_stage<7>,  run_stage<8>,  run_stage<9>,  run_stage<10>, run_stage<11>,
      run_stage<12>, run_stage<13>, run_stage<14>, run_stage<15>, run_stage<16>, run_stage<17>};
  return BY_RADIX[stage.radix];
}

void LaneFft::transform(Real* workspace, Upcoming& upcoming) const {
  (chirp ? run_bluestein : convolved ? run_rader : run_stages)(*this, workspace, upcoming);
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
