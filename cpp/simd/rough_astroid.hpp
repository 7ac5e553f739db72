// A single-precision approximation of the switching astroid, for Kernels::astroid_values.
#pragma once

#include "physics/astroid.hpp"

namespace hotspice {

struct RoughAstroid {
  RoughAstroid() = default;
  explicit RoughAstroid(const Astroid& shape);

  /// A copy of this astroid for a search among values above `value` only. Requires level == 1.
  RoughAstroid above(double value) const;

  Astroid exact{};
  double accuracy = 0;  ///< the most by which a limit above `level` is too high, relative to it

  /// (x/tip)^exponent = 2^(exponent (log2 x - octave - fraction)).
  struct Power {
    float exponent, fraction;
    int octave;
  };
  Power along{}, across{};
  float safety = 1;

  /// The value is at most `level` where the field against a magnet is below this polynomial of u,
  /// the field across it times `per_c`, kept between kLeastAcross and 1. Both fields are over B_k.
  float level = 1;
  static constexpr float kLeastAcross = 0.05F;  ///< no polynomial follows the cusp
  static constexpr int kTerms = 5;
  float inner[kTerms] = {};
  float per_c = 0;
};

}  // namespace hotspice
