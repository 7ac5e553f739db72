// Connected components of a graph, by union-find with path halving.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace hotspice {

/// Disjoint sets of nodes. The root of each set is its lowest node.
class Components {
 public:
  explicit Components(int nodes) : parents_(nodes) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  int root(int node) {
    while (parents_[node] != node) {
      parents_[node] = parents_[parents_[node]];
      node = parents_[node];
    }
    return node;
  }

  void join(int a, int b) {
    a = root(a);
    b = root(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<int> parents_;
};

}  // namespace hotspice
