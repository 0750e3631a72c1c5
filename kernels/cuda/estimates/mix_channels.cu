// Sums the channels of spectra, each times its own factor for the result's channel and bin.
#include "cuda/base/batches.cuh"
#include "cuda/base/elements.cuh"

ELEMENT_KERNEL mix_channels(const Factor* __restrict__ matrices, const Factor* __restrict__ spectra,
                            Factor* __restrict__ out, const Layouts layouts, int64 channels,
                            int64 matrix_step, int64 spectrum_step) {
  struct Term {
    Factor weight, bin;
  };
  layouts.fill(out, [&](const Index& index) {
    const Factor *const weights = matrices + layouts.offset(0, index), *const bins =
                                                                           spectra + layouts.offset(1, index);
    Factor sum = {};
    in_batches<4, int>(
        0, 1, channels, [&](int i) { return Term{weights[i * matrix_step], bins[i * spectrum_step]}; },
        [&](int, const Term& term) { sum = multiply_add(term.weight, term.bin, sum); });
    return sum;
  });
}
