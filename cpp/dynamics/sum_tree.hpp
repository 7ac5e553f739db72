#pragma once

#include <vector>

#include "simd/kernels.hpp"
#include "support/padded_vector.hpp"

namespace hotspice {

/// Non-negative weights with their partial sums, to draw an index in logarithmic time.
/// Sums are always formed anew from their children, so they cannot drift.
class SumTree {
 public:
  SumTree() = default;
  SumTree(int size, const Kernels& kernels);

  bool empty() const { return levels_.empty(); }
  double* weights() { return levels_.front().data(); }
  double total() const { return levels_.back().front(); }

  /// Notes that the weights in [begin, end) changed.
  void touch(int begin, int end) {
    for (int group = begin / kFanOut; group <= (end - 1) / kFanOut; ++group)
      touched_.push_back(group);
  }

  /// Brings the sums above the touched weights, or above all, up to date.
  void update();
  void update_all(int threads);

  /// The index at `fraction` of the cumulative weight. Its weight is not zero, if the total is not.
  int find(double fraction) const;

 private:
  const Kernels* kernels_ = nullptr;
  std::vector<PaddedVector<double>> levels_;
  std::vector<int> touched_, all_groups_;
};

}  // namespace hotspice
