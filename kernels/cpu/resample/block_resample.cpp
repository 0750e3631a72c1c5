// Resampling by overlap-save, for a long filter that leaves nothing above the lower Nyquist frequency. Blocks
// across the lanes are transformed, filtered, and transformed back at another length.
//
// If no lengths have the rates' ratio, they come back on a grid that is twice as fine as they need. A short
// kernel, whose response the filter has undone, then finds the outputs between its points.
#include "cpu/base/threads.h"
#include "cpu/filters/outliers.h"
#include "cpu/resample/resampling.h"

namespace {

// gpudsp/_core/resample/cpu/block_resample.py has the same numbers.
constexpr int SPREAD = 8, SPREAD_TERMS = 9;

using Spread = VectorOf<SPREAD>::type;
using Quad = VectorOf<4>::type;

INLINE Quad sums_of_pairs(Quad a, Quad b) {
  return shuffle<Every<0, 2>, 4>(a, b) + shuffle<Every<1, 2>, 4>(a, b);
}

// Interpolates at `first`, `first` + `step`, ... points of the grid. It may write up to three outputs more.
void interpolate(const Real* grid, const Real* polynomials, double first, double step, int64 count,
                 Real* outputs) {
  constexpr int BITS = 44;  // A fixed-point position's fraction has so many.
  constexpr int64 ONE = 1ll << BITS;
  Spread terms[SPREAD_TERMS];
  for (int i = 0; i < SPREAD_TERMS; ++i) terms[i] = load_unaligned<Spread>(polynomials + i * SPREAD);
  int64 position = std::llround(first * ONE);
  const auto next = [&, stride = std::llround(step * ONE)]() __attribute__((always_inline)) {
    const Real fraction = Real((position & (ONE - 1)) - ONE / 2) * (Real(2) / ONE);
    Spread weights = terms[SPREAD_TERMS - 1];
    UNROLL
    for (int i = SPREAD_TERMS - 2; i >= 0; --i) weights = weights * fraction + terms[i];
    const Spread products = weights * load_unaligned<Spread>(grid + (position >> BITS) - (SPREAD / 2 - 1));
    position += stride;
    return shuffle<Every<0>, 4>(products, products) + shuffle<Every<4>, 4>(products, products);
  };
  for (int64 i = 0; i < count; i += 4) {
    const Quad a = next(), b = next(), c = next(), d = next();
    store_unaligned(outputs + i, sums_of_pairs(sums_of_pairs(a, b), sums_of_pairs(c, d)));
  }
}

class BlockResampler {
 public:
  BlockResampler(const Resampling& job, const void* signals, Real* results)
      : job_(job),
        polyphase_(job.polyphase),
        x_(polyphase_.filtering.x),
        fft_(*job.blocks.forward),
        inverse_(*job.blocks.inverse),
        samples_{signals, job.sample_type},
        results_(results),
        each_(job.blocks.outputs),
        pitch_(spare_pitch(std::max(fft_.n, inverse_.n))) {}

  int64 blocks() const { return polyphase_.filtering.items() * polyphase_.segments_each(each_); }
  int64 workspace_size() const { return fft_.size + inverse_.size + LANES * pitch_ + spare_pitch(each_); }

  void run(int64 first, Real* workspace) const {
    Real *const filtered = workspace + fft_.size, *const spares = filtered + inverse_.size;
    const int live = std::min<int64>(LANES, blocks() - first);
    Rows sources = Rows::consecutive(spares, pitch_, LANES);
    Block lanes[LANES];
    for (int lane = 0; lane < live; ++lane) {
      const Block& block = lanes[lane] = block_at(first + lane);
      sources.start[lane] = samples_.span(block.source, x_.line, block.origin, fft_.n, sources.start[lane]);
    }
    sources.repeat_last(live);
    Upcoming upcoming = {{sources.start[live - 1] + fft_.n, LANES * fft_.n}, {lanes[0].target, live * each_}};
    LaneClasses classes;
    classes.load_rows(sources, fft_.n, fft_.source_places, workspace);
    job_.blocks.aliases ? filter_with_aliases(workspace, filtered, upcoming)
                        : filter(workspace, filtered, upcoming);
    inverse_.transform_hermitian(filtered, upcoming);
    job_.blocks.polynomials ? store_between(lanes, live, filtered, spares)
                            : store(lanes, live, filtered, spares);
    for (int lane = 0; lane < live && samples_.type == REAL_SAMPLES; ++lane)
      if (has_outlier(classes.of_lane(lane))) sum_directly(lanes[lane], spares);
  }

 private:
  struct Block {
    int64 source, origin, tick;
    Real* target;
    int64 first_output, outputs;
  };

  void sum_directly(const Block& block, Real* spare) const {
    for (int64 i = 0; i < block.outputs; ++i)
      block.target[i * x_.target_stride] =
          resample_one(job_, samples_, block.source, block.first_output + i, spare);
  }

  Block block_at(int64 nth) const {
    const int64 count = polyphase_.segments_each(each_), output = nth % count * each_, up = polyphase_.up;
    const ItemPlace place = polyphase_.filtering.locate(nth / count);
    const int64 ticks = polyphase_.first_tick + output % up * polyphase_.down;
    return {place.source, x_.origin(output / up * polyphase_.down + ticks / up),
            ticks % up,   results_ + place.target + output * x_.target_stride,
            output,       std::min(each_, x_.outputs - output)};
  }

  void filter(Real* workspace, Real* filtered, Upcoming& upcoming) const {
    const int64 kept = job_.blocks.bins;
    const Offset* const places = inverse_.input;
    fft_.transform_real(workspace, upcoming,
                        [=, response = job_.blocks.response](int64 k, Point bin, Point&) {
                          if (k < kept) point_at(filtered, places[k]) = conj(bin * response[k]);
                        });
    for (int64 k = kept; k <= inverse_.points; ++k) point_at(filtered, places[k]) = Point{};
  }

  // Upsampling repeats the spectrum, and downsampling adds up the bins that lie inverse_.n apart.
  void filter_with_aliases(Real* workspace, Real* filtered, Upcoming& upcoming) const {
    fft_.transform_real(workspace, upcoming, KeepBin());
    const int64 n = fft_.n, step = inverse_.n % n, aliases = job_.blocks.aliases;
    const Offset* const places = fft_.output;
    const auto after = [=](int64 k, int64 more) { return k + more < n ? k + more : k + more - n; };
    const Factor* response = job_.blocks.response;
    int64 lowest = aliases / 2 * (n - step) % n;
    for (int64 bin = 0; bin < job_.blocks.bins; ++bin, lowest = after(lowest, 1)) {
      Point sum = {};
      for (int64 alias = 0, k = lowest; alias < aliases; ++alias, k = after(k, step)) {
        const Point& stored = point_at(workspace, places[std::min(k, n - k)]);
        sum = sum + (2 * k > n ? conj(stored) : stored) * *response++;
      }
      point_at(filtered, inverse_.input[bin]) = conj(sum);
    }
  }

  void store(const Block* lanes, int live, Real* filtered, Real* spares) const {
    Rows rows = Rows::consecutive(spares, pitch_, LANES);
    for (int lane = 0; lane < live; ++lane)
      if (x_.target_stride == 1 && lanes[lane].outputs == each_) rows.start[lane] = lanes[lane].target;
    store_rows(rows, each_, Unweighted(), inverse_.target_places, Groups{filtered, 1, 0});
    for (int lane = 0; lane < live; ++lane)
      if (rows.start[lane] != lanes[lane].target)
        store_span(rows.start[lane], lanes[lane].outputs, 1, lanes[lane].target, x_.target_stride);
  }

  // The grid begins SPREAD points before the place of an output at tick 0.
  void store_between(const Block* lanes, int live, Real* filtered, Real* spares) const {
    store_rows(Rows::consecutive(spares, pitch_, LANES), inverse_.n, Unweighted(), inverse_.target_places,
               Groups{filtered, 1, 0});
    const double per_tick = double(inverse_.n) / fft_.n / polyphase_.up;
    Real* const outputs = spares + LANES * pitch_;
    for (int lane = 0; lane < live; ++lane) {
      const Block& block = lanes[lane];
      interpolate(spares + lane * pitch_, job_.blocks.polynomials, SPREAD + block.tick * per_tick,
                  polyphase_.down * per_tick, block.outputs, outputs);
      store_span(outputs, block.outputs, 1, block.target, x_.target_stride);
    }
  }

  const Resampling& job_;
  const Polyphase& polyphase_;
  const Extent& x_;
  const LaneFft &fft_, &inverse_;
  const Samples samples_;
  Real* const results_;
  const int64 each_, pitch_;  // A block has `each_` outputs.
};

}  // namespace

void resample_blocks(const Resampling& job, int workers, const void* signals, Real* results) {
  const BlockResampler resampler(job, signals, results);
  const int threads =
      useful_threads(workers, resampler.blocks() * (job.blocks.forward->n + job.blocks.inverse->n));
  for_each_task(ceil_div(resampler.blocks(), LANES), threads, resampler.workspace_size(),
                [&](int64 group, Real* workspace) { resampler.run(group * LANES, workspace); });
}
