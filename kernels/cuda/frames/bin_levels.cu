// The levels of spectra whose frames were too long for stft.cu.
#include "cuda/base/elements.cuh"
#include "cuda/frames/levels.cuh"

ELEMENT_KERNEL bin_levels(const Factor* __restrict__ spectra, Real* __restrict__ out, const Layouts layouts,
                          const Number exponent, const Logarithm log) {
  layouts.each([&](const Index& index) { return spectra[layouts.offset(0, index)]; },
               [&](const Index& index, Factor bin) {
                 store_level(out[layouts.offset(1, index)], bin, exponent, log);
               });
}
