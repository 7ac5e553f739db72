#include "lattice/site_tree.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace hotspice {

SiteTree::SiteTree(std::span<const Vector3> points, Vector2 period) : period_(period) {
  std::vector<Point> sorted;
  sorted.reserve(points.size());
  for (const Vector3& place : points) sorted.push_back({place, static_cast<int>(sorted.size())});
  grow(sorted, 0, static_cast<int>(sorted.size()), -1);
  order_.reserve(sorted.size());
  for (const Point& point : sorted) order_.push_back(point.number);
  std::vector<double> spacings(leaves());
  for (int leaf = 0; leaf < leaves(); ++leaf) spacings[leaf] = spacing_in(leaf);
  usual_spacing_ = median_of(std::move(spacings));
}

void SiteTree::grow(std::vector<Point>& points, int begin, int end, int parent) {
  const auto own = static_cast<int>(nodes_.size());
  const std::span<Point> members(points.data() + begin, end - begin);
  const auto place_of = [](const Point& point) { return point.place; };
  // Ties are broken by number, so every standard library gives the same order.
  const auto along = [](const Box& around) {
    return [axis = longest_axis(around.half)](const Point& a, const Point& b) {
      return std::pair(a.place[axis], a.number) < std::pair(b.place[axis], b.number);
    };
  };
  const Box box = box_around(members, place_of);
  nodes_.push_back({box, begin, end, parent, parent < 0 ? 0 : nodes_[parent].depth + 1, 0});
  if (nodes_[own].is_leaf()) {
    // Sorts within the leaf too, so that the sites of one SIMD vector lie close together.
    for (ptrdiff_t size = kLeaf; size > 4; size /= 2) {
      for (ptrdiff_t first = 0; first < std::ssize(members); first += size) {
        const std::span part = members.subspan(first, std::min(size, std::ssize(members) - first));
        std::sort(part.begin(), part.end(), along(box_around(part, place_of)));
      }
    }
    leaf_nodes_.push_back(own);
  } else {
    const int half = ((end - begin - 1) / kLeaf + 1) / 2 * kLeaf;
    std::nth_element(members.begin(), members.begin() + half, members.end(), along(box));
    grow(points, begin, begin + half, own);
    grow(points, begin + half, end, own);
  }
  nodes_[own].next = static_cast<int>(nodes_.size());
}

double SiteTree::spacing_in(int leaf) const {
  // A partly filled leaf gives a poor estimate, so its parent node is used.
  const Node& own = nodes_[leaf_nodes_[leaf]];
  const Node& node = own.end - own.begin < kLeaf && own.parent >= 0 ? nodes_[own.parent] : own;
  std::array sides{2 * node.box.half.x, 2 * node.box.half.y, 2 * node.box.half.z};
  std::sort(sides.begin(), sides.end());
  // Solves (a + s)(b + s) = n s^2 for the spacing s of n sites in a box of sides a and b, which
  // ends at the outermost sites.
  const double others = std::max(node.end - node.begin - 1, 1);
  const double sum = sides[1] + sides[2];
  return (sum + std::sqrt(sum * sum + 4 * others * sides[1] * sides[2])) / (2 * others);
}

}  // namespace hotspice
