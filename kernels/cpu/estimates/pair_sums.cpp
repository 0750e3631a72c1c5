// Sums conj(X[i]) X[j] over the frames, for every pair of channels. It is a product of matrices for each bin,
// with neighbouring bins in the lanes. Only the upper triangle is computed, and from three real products in
// place of four, as Gauss did.
#include "cpu/base/binding.h"
#include "cpu/base/prefetch.h"
#include "cpu/base/shuffles.h"

// The spectra are (items, channels, frames, bins), and the sums (items, channels, channels, bins).
struct PairSums {
  int64 items, channels, frames, bins;
  int64 adds;  // The sums are added to those that are there.
};

namespace {

constexpr int64 PANEL_BYTES = 1 << 18;  // So much of all the channels' frames stays in the L2 cache.
constexpr int DOWN = 4, ACROSS = 3;     // A tile's sums nearly fill the registers.

enum BinPart { RE, IM, DIFFERENCE, TOTAL, PARTS_OF_A_BIN };
// The sums are those of re re, of im im, and of (re - im) (re + im).
constexpr int PRODUCTS = 3;
constexpr BinPart FIRST_PARTS[] = {RE, IM, DIFFERENCE}, SECOND_PARTS[] = {RE, IM, TOTAL};

// The channels' rows of frames lie `pitch` apart, and the rows of totals `width`.
INLINE void add_tile(const Lanes* first, const Lanes* second, int64 pitch, int64 frames, Lanes* totals,
                     int64 width) {
  Lanes sums[DOWN][ACROSS] = {};
  for (int64 frame = 0; frame < frames; ++frame) {
    Lanes others[ACROSS];
    UNROLL
    for (int j = 0; j < ACROSS; ++j) others[j] = in_register(second[j * pitch + frame]);
    UNROLL
    for (int i = 0; i < DOWN; ++i) {
      const Lanes own = in_register(first[i * pitch + frame]);
      UNROLL
      for (int j = 0; j < ACROSS; ++j) sums[i][j] += own * others[j];
    }
  }
  UNROLL
  for (int pair = 0; pair < DOWN * ACROSS; ++pair)
    totals[pair / ACROSS * width + pair % ACROSS] += sums[pair / ACROSS][pair % ACROSS];
}

// These two move `live` bins, which are fewer than LANES only at the end of a spectrum.
INLINE Point load_live(const Factor* bins, int64 live) {
  if (live == LANES) return load_swapped(&bins->re);
  Factor some[LANES] = {};
  std::copy_n(bins, live, some);
  return load_swapped(&some->re);
}

INLINE void store_live(Factor* bins, int64 live, Point value) {
  if (live == LANES) return store_swapped(&bins->re, value);
  Factor some[LANES];
  store_swapped(&some->re, value);
  std::copy_n(some, live, bins);
}

// The sums of one item's LANES neighbouring bins.
class Strip {
 public:
  explicit Strip(const PairSums& job)
      : job_(job),
        width_(job.channels + DOWN - 1),
        run_(ceil_div(
            job.frames,
            ceil_div(job.frames,
                     std::clamp<int64>(PANEL_BYTES / (PARTS_OF_A_BIN * width_ * VECTOR_BYTES), 64, 128)))),
        pitch_(run_ | 1) {}

  int64 workspace_size() const { return (PARTS_OF_A_BIN * pitch_ + PRODUCTS * width_) * width_ * LANES; }

  // The arrays begin at the strip's first bin, and `live` bins are left from there.
  void run(const Factor* spectra, const Real* weights, Factor* sums, int64 live, Lanes* panel) const {
    Lanes* const totals = panel + PARTS_OF_A_BIN * width_ * pitch_;
    for (int part = 0; part < PARTS_OF_A_BIN; ++part)
      std::fill_n(panel + (part * width_ + job_.channels) * pitch_, (DOWN - 1) * pitch_, Lanes{});
    for (int64 row = 0; row < PRODUCTS * width_; ++row)
      std::fill(totals + row * width_ + row % width_ / DOWN * DOWN, totals + (row + 1) * width_, Lanes{});
    for (int64 first = 0; first < job_.frames; first += run_) {
      const int64 count = std::min(run_, job_.frames - first);
      gather(spectra + first * job_.bins, count, live, panel);
      for (int product = 0; product < PRODUCTS; ++product)
        add_products(panel + FIRST_PARTS[product] * width_ * pitch_,
                     panel + SECOND_PARTS[product] * width_ * pitch_, count,
                     totals + product * width_ * width_);
    }
    store(totals, weights, live, sums);
  }

 private:
  void gather(const Factor* spectra, int64 count, int64 live, Lanes* panel) const {
    const int64 bins = job_.bins, channel = job_.frames * bins, part = width_ * pitch_;
    for (int64 i = 0; i < job_.channels; ++i, spectra += channel, panel += pitch_) {
      for (int64 frame = 0; frame < count; ++frame) {
        // The processor's own prefetcher does not follow steps from page to page.
        prefetch(spectra + channel + frame * bins + LANES - 1);
        const auto [re, im] = load_live(spectra + frame * bins, live);
        panel[RE * part + frame] = re, panel[IM * part + frame] = im;
        panel[DIFFERENCE * part + frame] = re - im, panel[TOTAL * part + frame] = re + im;
      }
    }
  }

  __attribute__((noinline)) void add_products(const Lanes* first, const Lanes* second, int64 count,
                                              Lanes* totals) const {
    const int64 channels = job_.channels, pitch = pitch_, width = width_;
    for (int64 i = 0; i < channels; i += DOWN)
      for (int64 j = i; j < channels; j += ACROSS)
        add_tile(first + i * pitch, second + j * pitch, pitch, count, totals + i * width + j, width);
  }

  void store(const Lanes* totals, const Real* weights, int64 live, Factor* sums) const {
    const int64 channels = job_.channels, product = width_ * width_;
    Lanes weight = {};
    for (int lane = 0; lane < live; ++lane) weight[swapped(lane)] = weights[lane];
    for (int64 i = 0; i < channels; ++i) {
      for (int64 j = i; j < channels; ++j) {
        const Lanes* const own = totals + i * width_ + j;
        const Lanes of_re = own[0], of_im = own[product], crossed = own[2 * product];
        Factor *const above = sums + (i * channels + j) * job_.bins, *const below =
                                                                         sums +
                                                                         (j * channels + i) * job_.bins;
        Point value = {(of_re + of_im) * weight, i == j ? Lanes{} : (crossed - (of_re - of_im)) * weight};
        if (job_.adds) value = value + load_live(above, live);
        store_live(below, live, conj(value));
        store_live(above, live, value);
      }
    }
  }

  const PairSums& job_;
  // Rows of zeros follow the channels, to fill the last tiles. A run of frames is summed at a time.
  const int64 width_, run_, pitch_;
};

}  // namespace

void pair_sums(const PairSums& job, int workers, const Factor* spectra, const Real* weights, Factor* sums) {
  const Strip strip(job);
  const int64 strips = ceil_div(job.bins, LANES), row = job.channels * job.bins;
  const int threads = useful_threads(workers, job.items * job.frames * row * ceil_div(job.channels, 8));
  for_each_task(job.items * strips, threads, strip.workspace_size(), [&](int64 task, Real* workspace) {
    const int64 item = task / strips, bin = task % strips * LANES;
    strip.run(spectra + item * job.frames * row + bin, weights + bin, sums + item * job.channels * row + bin,
              std::min<int64>(LANES, job.bins - bin), &lanes_at(workspace, 0));
  });
}

OFFER(pair_sums);
