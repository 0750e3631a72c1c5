// The coherence of two signals, from their cross spectrum and their powers.
#include "cuda/base/elements.cuh"

ELEMENT_KERNEL coherence(const Factor* __restrict__ crosses, const Real* __restrict__ first_powers,
                         const Real* __restrict__ second_powers, Real* __restrict__ out,
                         const Layouts layouts) {
  struct Bin {
    Factor cross;
    Real first, second;
  };
  layouts.each(
      [&](const Index& index) {
        return Bin{crosses[layouts.offset(0, index)], first_powers[layouts.offset(1, index)],
                   second_powers[layouts.offset(2, index)]};
      },
      [&](const Index& index, const Bin& bin) {
        // In this order, nothing overflows.
        const auto share = [&](Real part) { return (part / bin.first) * (part / bin.second); };
        out[layouts.offset(3, index)] = share(bin.cross.re) + share(bin.cross.im);
      });
}
