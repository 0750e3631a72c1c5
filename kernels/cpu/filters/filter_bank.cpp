// Transforms a block once. Then, for each filter, it multiplies, transforms back, and stores what is kept.
#include "common/filters/bank.h"
#include "cpu/axes/spans.h"
#include "cpu/base/binding.h"
#include "cpu/base/logarithms.h"
#include "cpu/base/row_fft.h"

struct FilterBank {
  BankBlocks blocks;
  SampleType sample_type;
  int64 keeps_phase;
  RowFft fft;
  const Point *ones, *responses;  // They are in the order of load_swapped.
};

namespace {

// Writes the inverse transform of a product, as complex numbers or as their powers.
template <bool KEEPS_PHASE>
FLATTEN void invert_product(const RowFft& fft, const Point* a, const Point* b, Real* row, Real* workspace,
                            Upcoming& upcoming) {
  const auto load = [=](size_t j) {
    return swap_parts(in_registers(a[j / LANES]) * in_registers(b[j / LANES]));
  };
  fft.transform_complex(load, workspace, upcoming, [=](int64 k, Point values) {
    if constexpr (KEEPS_PHASE)
      store_swapped(row + 2 * k, swap_parts(values));
    else
      store_unaligned(row + k, swapped(squared_magnitude(values)));
  });
}

// The inverse transform of a conjugate is the conjugate of the forward one. So one transform serves for both.
void transform_block(const FilterBank& job, const Real* block, Point* spectrum, Real* row, Real* workspace) {
  const int64 points = job.fft.n() / LANES;
  const bool is_complex = job.sample_type == COMPLEX_SAMPLES;
  for (int64 j = 0; j < points; ++j)
    spectrum[j] = is_complex ? conj(load_swapped(block + 2 * j * LANES))
                             : Point{swapped(load_unaligned<Lanes>(block + j * LANES)), Lanes{}};
  Upcoming nothing;
  invert_product<true>(job.fft, spectrum, job.ones, row, workspace, nothing);
  for (int64 j = 0; j < points; ++j) spectrum[j] = conj(load_swapped(row + 2 * j * LANES));
}

// It may change up to a vector of values beyond the `count`.
void raise_powers(Real* powers, int64 count, double exponent) {
  const Raiser raised(exponent);
  for (Real* next = powers; next < powers + count; next += LANES) {
    const Lanes values = load_unaligned<Lanes>(next);
    store_unaligned(next, exponent == 0.5 ? square_root(values) : raised(values));
  }
}

}  // namespace

void filter_bank(const FilterBank& job, int workers, const void* signals, Real* results) {
  const BankBlocks& blocks = job.blocks;
  const Samples samples = {signals, job.sample_type};
  const int64 n = job.fft.n(), size = job.fft.subsequences->size, pitch = spare_pitch(2 * n),
              parts = 1 + job.keeps_phase;
  const auto invert = job.keeps_phase ? invert_product<true> : invert_product<false>;
  const auto run = [&](int64 number, Real* workspace) {
    const BankTask task = blocks.task(number);
    if (task.count <= 0) return;
    Point* const spectrum = &point_at(workspace, size);
    Real *const row = workspace + size + pitch, *const kept = row + task.kept * parts;
    transform_block(job, samples.span(task.source, blocks.line, task.position, n, row), spectrum, row,
                    workspace);
    for (int64 filter = task.filter; filter < std::min(task.filter + blocks.share, blocks.filters);
         ++filter) {
      const Point* const response = job.responses + filter * (n / LANES);
      Real* const target = results + (task.target + filter * blocks.outputs) * parts;
      Upcoming upcoming = {{reinterpret_cast<const Real*>(response) + 2 * n, 2 * n},
                           {target, task.count * parts}};
      invert(job.fft, spectrum, response, row, workspace, upcoming);
      for (int64 i = 1; blocks.step > 1 && i < task.count; ++i)
        kept[i * parts] = kept[i * blocks.step * parts],
                 kept[i * parts + parts - 1] = kept[i * blocks.step * parts + parts - 1];
      if (blocks.exponent.wide != 1) raise_powers(kept, task.count, blocks.exponent.wide);
      std::copy_n(kept, task.count * parts, target);
    }
  };
  for_each_task(blocks.tasks(), useful_threads(workers, 2 * blocks.tasks() * blocks.share * n),
                size + 2 * pitch, run);
}

OFFER(filter_bank);
