#include "lattice/nearest.hpp"

#include <algorithm>
#include <utility>

#include "lattice/site_tree.hpp"
#include "physics/constants.hpp"

namespace hotspice {
namespace {

constexpr int kLeaf = 12;

}  // namespace

struct NearestPoints::Search {
  void consider(const Point& point) {
    const Vector3 gap = point.place - place;
    const std::pair candidate(dot(gap, gap), point.number);
    if (!(candidate < best.back())) return;
    size_t slot = best.size() - 1;
    for (; slot > 0 && candidate < best[slot - 1]; --slot) best[slot] = best[slot - 1];
    best[slot] = candidate;
  }

  Vector3 place;
  std::vector<std::pair<double, int>> best;  ///< squared distances and numbers, in order
};

NearestPoints::NearestPoints(std::span<const Vector3> points) {
  points_.reserve(points.size());
  for (const Vector3& place : points) points_.push_back({place, static_cast<int>(points_.size())});
  split(0, static_cast<int>(points_.size()));
}

void NearestPoints::split(int begin, int end) {
  if (end - begin <= kLeaf) return;
  const std::span members(points_.data() + begin, end - begin);
  const int axis =
      longest_axis(box_around(members, [](const Point& point) { return point.place; }).half);
  const int middle = begin + (end - begin) / 2;
  std::nth_element(points_.begin() + begin, points_.begin() + middle, points_.begin() + end,
                   [&](const Point& a, const Point& b) { return a.place[axis] < b.place[axis]; });
  points_[middle].axis = axis;
  split(begin, middle);
  split(middle + 1, end);
}

void NearestPoints::visit(Search& search, int begin, int end) const {
  if (end - begin <= kLeaf) {
    for (int i = begin; i < end; ++i) search.consider(points_[i]);
    return;
  }
  const int middle = begin + (end - begin) / 2;
  const Point& point = points_[middle];
  const double side = search.place[point.axis] - point.place[point.axis];
  side < 0 ? visit(search, begin, middle) : visit(search, middle + 1, end);
  if (side * side > search.best.back().first) return;
  search.consider(point);
  side < 0 ? visit(search, middle + 1, end) : visit(search, begin, middle);
}

void NearestPoints::find(Vector3 place, std::span<int> found) const {
  Search search{place, {found.size(), {kInfinity, static_cast<int>(points_.size())}}};
  visit(search, 0, static_cast<int>(points_.size()));
  for (size_t i = 0; i < found.size(); ++i) found[i] = search.best[i].second;
}

}  // namespace hotspice
