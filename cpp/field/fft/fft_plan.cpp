#include "field/fft/fft_plan.hpp"

#include <cmath>

#include "physics/constants.hpp"

namespace hotspice {
namespace {

bool is_smooth(int size) {
  for (const int prime : {2, 3, 5}) {
    while (size % prime == 0) size /= prime;
  }
  return size == 1;
}

}  // namespace

int FftPlan::length_for(int cells, bool periodic) {
  if (periodic && is_smooth(cells)) return cells;
  int size = 2 * cells - 1;
  while (!is_smooth(size)) ++size;
  return size;
}

FftPlan::FftPlan(int size) : places_(size, 0) {
  int length = size;
  for (const int radix : {4, 2, 3, 5}) {
    for (; length % radix == 0; length /= radix) {
      const int span = length / radix;
      std::vector<double>& twiddles = twiddles_.emplace_back();
      for (int j = 0; j < span; ++j) {
        for (int k = 1; k < radix; ++k) {
          const double angle = 2 * kPi * j * k / length;
          twiddles.insert(twiddles.end(), {std::cos(angle), std::sin(angle)});
        }
      }
      stages_.push_back({radix, span, twiddles.data()});
    }
  }
  // Digit reversal: each stage moves the next digit of a frequency, lowest first, to its span.
  for (int frequency = 0; frequency < size; ++frequency) {
    int digits = frequency;
    for (const FftStage& stage : stages_) {
      places_[frequency] += digits % stage.radix * stage.span;
      digits /= stage.radix;
    }
  }
}

}  // namespace hotspice
