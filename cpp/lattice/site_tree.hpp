// A k-d tree over scattered sites, split at the median of each node's longest axis.
//
// The sites are reordered so that every node is one contiguous range of them, and every leaf but
// the last holds exactly kLeaf. See "The particle mesh" in docs/architecture.md.
#pragma once

#include <algorithm>
#include <climits>
#include <cmath>
#include <span>
#include <vector>

#include "physics/constants.hpp"
#include "physics/vectors.hpp"

namespace hotspice {

/// The k-d tree, with its nodes in depth-first order.
class SiteTree {
 public:
  static constexpr int kLeaf = 16;  ///< sites; leaf k starts at site k kLeaf

  struct Box {
    Vector3 centre, half;  ///< [m]
  };

  struct Node {
    Box box;
    int begin, end;
    int parent, depth;
    int next;  ///< the first node after this subtree; a node's first child directly follows it

    bool is_leaf() const { return end - begin <= kLeaf; }
  };

  /// `period` [m] is infinite between open edges.
  SiteTree(std::span<const Vector3> points, Vector2 period);

  /// Per site, its index among the points given to the constructor.
  const std::vector<int>& order() const { return order_; }
  const std::vector<Node>& nodes() const { return nodes_; }
  int leaves() const { return static_cast<int>(leaf_nodes_.size()); }
  int node_of_leaf(int leaf) const { return leaf_nodes_[leaf]; }

  /// Calls visit(node) from the root down to `leaf`. It computes the indices and reads no node.
  template <class Visit>
  void for_each_above(int leaf, const Visit& visit) const {
    int node = 0;
    for (int below = leaves(); below > 1;) {
      visit(node);
      const int half = below / 2;
      const int second = leaf >= half ? 1 : 0;
      node += 1 + second * (2 * half - 1);
      leaf -= second * half;
      below = half + second * (below % 2);
    }
    visit(node);
  }

  /// The local spacing [m]: that of the sites of `leaf`, if they formed an even square grid.
  double spacing_in(int leaf) const;
  double usual_spacing() const { return usual_spacing_; }  ///< the median over leaves [m]

  /// The minimum image of the separation `r`.
  Vector3 shortest(Vector3 r) const {
    const auto wrap = [](double gap, double period) {
      return gap > period / 2 ? gap - period : gap < -period / 2 ? gap + period : gap;
    };
    return {wrap(r.x, period_.x), wrap(r.y, period_.y), r.z};
  }

  /// The square of the least distance between two boxes [m^2].
  double squared_gap(const Box& a, const Box& b) const {
    // Without branches, which would be mispredicted.
    const auto squared = [](double apart, double period, double both) {
      const double gap = std::min(std::abs(apart), period - std::abs(apart)) - both;
      return gap * (gap + std::abs(gap));
    };
    const Vector3 r = a.centre - b.centre;
    const Vector3 both = a.half + b.half;
    return (squared(r.x, period_.x, both.x) + squared(r.y, period_.y, both.y) +
            squared(r.z, kInfinity, both.z)) /
           2;
  }

  /// Calls visit(begin, end) for ranges that hold all sites within `radius` [m] of the box
  /// `around`, clipped to [first, last). Nodes of up to `whole` sites are taken whole.
  template <class Visit>
  void for_each_range(const Box& around, double radius, const Visit& visit, int first = 0,
                      int last = INT_MAX, int whole = kLeaf) const {
    const double squared_radius = radius * radius * (1 + 1e-9);
    int begin = 0;
    int end = 0;
    for (size_t index = 0; index < nodes_.size();) {
      const Node& node = nodes_[index];
      if (node.end <= first || node.begin >= last ||
          squared_gap(around, node.box) > squared_radius) {
        index = node.next;
        continue;
      }
      if (node.end - node.begin > whole) {
        ++index;
        continue;
      }
      index = node.next;
      if (node.begin > end || end == 0) {
        if (end > begin) visit(begin, end);
        begin = std::max(node.begin, first);
      }
      end = std::min(node.end, last);
    }
    if (end > begin) visit(begin, end);
  }

 private:
  struct Point {
    Vector3 place;
    int number;
  };
  void grow(std::vector<Point>& points, int begin, int end, int parent);

  Vector2 period_;
  double usual_spacing_;
  std::vector<int> order_, leaf_nodes_;
  std::vector<Node> nodes_;
};

inline double median_of(std::vector<double> values) {
  const auto middle = values.begin() + static_cast<ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

/// The smallest box around the places of some items.
template <class Range, class Place>
SiteTree::Box box_around(const Range& items, const Place& place_of) {
  Vector3 low = place_of(*items.begin());
  Vector3 high = low;
  for (const auto& item : items) {
    const Vector3 place = place_of(item);
    low = {smaller(low.x, place.x), smaller(low.y, place.y), smaller(low.z, place.z)};
    high = {larger(high.x, place.x), larger(high.y, place.y), larger(high.z, place.z)};
  }
  return {(low + high) / 2, (high - low) / 2};
}

}  // namespace hotspice
