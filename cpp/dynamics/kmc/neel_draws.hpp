#pragma once

#include "dynamics/run.hpp"

namespace hotspice {

/// The random numbers of successive Neel steps, made for several steps at once in SIMD lanes.
class NeelDraws {
 public:
  struct Step {
    double wait, pick, variate;  ///< as in NeelDraw
  };

  /// Those of the clock's present step, which it then counts.
  Step next(const Kernels& kernels, Clock& clock) {
    const uint64_t batch = clock.step / SmallDraws::kCount;
    if (batch != batch_ || clock.seed != seed_) {
      kernels.small_neel.draw(clock.seed, batch * SmallDraws::kCount, draws_);
      seed_ = clock.seed;
      batch_ = batch;
    }
    const uint64_t turn = clock.step++ % SmallDraws::kCount;
    return {draws_.waits[turn], draws_.picks[turn], draws_.variates[turn]};
  }

 private:
  SmallDraws draws_{};
  uint64_t seed_ = 0, batch_ = ~uint64_t{0};  ///< what `draws_` holds
};

}  // namespace hotspice
