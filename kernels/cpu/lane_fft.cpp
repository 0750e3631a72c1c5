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
    run_block<RADIX>(current, fft.input, in_place, workspace, upcoming);
    run_next(fft, stage + 1, workspace, RADIX, current.pitch, upcoming);
  }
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
  if (inner) return transform_by_convolution(workspace, upcoming);
  runner_of(stages[0])(*this, stages, workspace, 1, 0, upcoming);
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
