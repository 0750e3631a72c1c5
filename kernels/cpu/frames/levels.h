// The levels of bins and their gradients, for the CPU's lanes.
#pragma once

#include "cpu/base/logarithms.h"
// These come after the functions of the lane type, which they use.
#include "common/frames/levels.h"
// The gradients use the levels.
#include "common/frames/gradients.h"

// Raises powers to an exponent. If a logarithm follows, the exponent only multiplies that.
class LevelRaiser {
 public:
  // It takes no logarithm whose gain is zero.
  LevelRaiser(double exponent, const Logarithm& log)
      : raiser_(exponent), gain_(exponent * log.gain.wide), least_(log.of(Lanes{})) {}

  INLINE Lanes operator()(Lanes power) const {
    if (gain_ == 0) return raiser_(power);
    const Lanes level = ten_log10(power) * gain_;
    return (power < std::numeric_limits<Real>::min()) | (level < least_) ? least_ : level;
  }

 private:
  const Raiser raiser_;
  const Real gain_;
  const Lanes least_;
};
