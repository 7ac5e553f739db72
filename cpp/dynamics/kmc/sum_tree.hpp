#pragma once

#include <vector>

#include "simd/kernels.hpp"
#include "support/padded_vector.hpp"

namespace hotspice {

/// Replaces each node by its parent, and drops consecutive duplicates.
inline void replace_by_parents(std::vector<int>& nodes) {
  size_t kept = 0;
  int last = -1;
  for (const int node : nodes) {
    const int parent = node / kFanOut;
    nodes[kept] = parent;
    kept += parent != last ? 1 : 0;
    last = parent;
  }
  nodes.resize(kept);
}

/// The index of the child, among kFanOut `weights`, whose cumulative interval holds `remaining`.
/// Subtracts the weights before that child from `remaining`.
inline int child_at(const double* weights, double& remaining) {
  // Counting the partial sums up to `remaining` needs no branch, which would be mispredicted.
  constexpr int kGroup = 4;
  double starts[kFanOut / kGroup] = {0};
  int group = 0;
  for (ptrdiff_t next = 1; next < kFanOut / kGroup; ++next) {
    const double* last = weights + (next - 1) * kGroup;
    starts[next] = starts[next - 1] + ((last[0] + last[1]) + (last[2] + last[3]));
    group += remaining >= starts[next] ? 1 : 0;
  }
  remaining -= starts[group];
  int child = group * kGroup;
  const double* own = weights + child;
  const double within[kGroup] = {0, own[0], own[0] + own[1], own[0] + own[1] + own[2]};
  for (int next = 1; next < kGroup; ++next) child += remaining >= within[next] ? 1 : 0;
  remaining -= within[child % kGroup];
  // Rounding can carry the search past the last child that has any weight.
  while (child > 0 && weights[child] == 0) --child;
  return child;
}

/// A sum tree (tree of partial sums), the standard event selection of kinetic Monte Carlo.
///
/// The leaves are weights w_i >= 0, and every node is the sum of its kFanOut children. Drawing i
/// with probability w_i/sum(w) and changing a weight both take O(log N). Sums are always formed
/// anew from their children, so rounding errors do not accumulate.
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
