#pragma once

#include <vector>

#include "simd/fft_layout.hpp"

namespace hotspice {

/// Stages and twiddle factors for transforms of one length.
class FftPlan {
 public:
  /// `size` may have no prime factor but 2, 3 and 5.
  explicit FftPlan(int size);

  /// The length of a cyclic transform that convolves `cells` points without false wrap-around.
  static int length_for(int cells, bool periodic);

  /// A view, valid while the plan lives.
  FftLine line() const {
    return {static_cast<int>(places_.size()), static_cast<int>(stages_.size()), stages_.data(),
            places_.data()};
  }

  FftPlan(const FftPlan&) = delete;
  FftPlan& operator=(const FftPlan&) = delete;

 private:
  std::vector<FftStage> stages_;
  std::vector<std::vector<double>> twiddles_;
  std::vector<int> places_;
};

}  // namespace hotspice
