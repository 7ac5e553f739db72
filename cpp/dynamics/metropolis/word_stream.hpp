#pragma once

#include "dynamics/stepper.hpp"

namespace hotspice {

/// As many random words as one move needs, all from a single step of the clock.
class WordStream {
 public:
  WordStream(Clock& clock, Purpose purpose)
      : seed_(clock.seed), step_(clock.step++), purpose_(purpose) {}

  uint32_t next() {
    if (used_ % 4 == 0) {
      const RandomWords block = draw(seed_, purpose_, step_, 0, used_ / 4);
      words_[0] = block.a;
      words_[1] = block.b;
      words_[2] = block.c;
      words_[3] = block.d;
    }
    return words_[used_++ % 4];
  }

 private:
  uint64_t seed_, step_;
  Purpose purpose_;
  uint32_t used_ = 0;
  uint32_t words_[4] = {};
};

}  // namespace hotspice
