// An astroid in the form that Kernels::astroid_values needs.
#pragma once

#include "physics/astroid.hpp"

namespace hotspice {

struct RoughAstroid {
  RoughAstroid() = default;
  explicit RoughAstroid(const Astroid& shape);

  Astroid exact{};
  double accuracy = 0;  ///< the most by which a limit above 1 is too high, relative to it

  /// (x/tip)^exponent = 2^(exponent (log2 x - octave - fraction)).
  struct Power {
    float exponent, fraction;
    int octave;
  };
  Power along{}, across{};
  float safety = 1;

  /// A field against a magnet lies inside the curve if it is below this polynomial of the field
  /// across it times `per_c`, up to 1. Both fields are over B_k.
  static constexpr int kTerms = 5;
  float inner[kTerms] = {};
  float per_c = 0;
};

}  // namespace hotspice
