#include "topology/nearest.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lattice/site_tree.hpp"
#include "physics/constants.hpp"
#include "support/interrupt.hpp"

namespace hotspice {
namespace {

constexpr int kLeaf = 12;
constexpr int kGroup = 24;  ///< points that share one list of candidates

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

/// The candidates around a few nearby queries, in columns and in the order of their numbers.
/// Searching those is several times quicker than walking the tree for each query.
struct NearestPoints::Group {
  void take(std::vector<const Point*>& points) {
    std::sort(points.begin(), points.end(),
              [](const Point* a, const Point* b) { return a->number < b->number; });
    for (auto* column : {&x, &y, &z, &squares, &kept_squares}) column->resize(points.size());
    numbers.resize(points.size());
    kept.resize(points.size());
    for (size_t i = 0; i < points.size(); ++i) {
      x[i] = points[i]->place.x;
      y[i] = points[i]->place.y;
      z[i] = points[i]->place.z;
      numbers[i] = points[i]->number;
    }
  }

  /// Finds the nearest among the candidates within the squared distance `limit` [m^2]. Returns the
  /// squared distance of the last, or -1 if there are too few or far too many.
  double search(Vector3 place, double limit, std::span<int> found) {
    const size_t size = numbers.size();
    for (size_t i = 0; i < size; ++i) {
      const Vector3 gap{x[i] - place.x, y[i] - place.y, z[i] - place.z};
      squares[i] = dot(gap, gap);
    }
    size_t count = 0;
    for (size_t i = 0; i < size; ++i) {  // Without a branch, which would be mispredicted.
      kept[count] = numbers[i];
      kept_squares[count] = squares[i];
      count += squares[i] <= limit ? 1 : 0;
    }
    if (count < found.size() || count > 4 * found.size() + 8) return -1;
    // An insertion sort is stable, so the lower number stays first among equals.
    for (size_t i = 1; i < count; ++i) {
      const double square = kept_squares[i];
      const int number = kept[i];
      size_t slot = i;
      for (; slot > 0 && square < kept_squares[slot - 1]; --slot) {
        kept_squares[slot] = kept_squares[slot - 1];
        kept[slot] = kept[slot - 1];
      }
      kept_squares[slot] = square;
      kept[slot] = number;
    }
    std::copy_n(kept.begin(), found.size(), found.begin());
    return kept_squares[found.size() - 1];
  }

  std::vector<double> x, y, z, squares, kept_squares;
  std::vector<int> numbers, kept;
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
  const auto coordinate = axis == 0 ? &Vector3::x : axis == 1 ? &Vector3::y : &Vector3::z;
  std::nth_element(
      points_.begin() + begin, points_.begin() + middle, points_.begin() + end,
      [&](const Point& a, const Point& b) { return a.place.*coordinate < b.place.*coordinate; });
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

void NearestPoints::collect(Range range, Vector3 low, Vector3 high,
                            std::vector<const Point*>& inside) const {
  const auto consider = [&](const Point& point) {
    const Vector3 place = point.place;
    if (smaller(smaller(place.x - low.x, high.x - place.x),
                smaller(smaller(place.y - low.y, high.y - place.y),
                        smaller(place.z - low.z, high.z - place.z))) >= 0) {
      inside.push_back(&point);
    }
  };
  if (range.end - range.begin <= kLeaf) {
    for (int i = range.begin; i < range.end; ++i) consider(points_[i]);
    return;
  }
  const int middle = range.begin + (range.end - range.begin) / 2;
  const Point& point = points_[middle];
  const double cut = point.place[point.axis];
  consider(point);
  if (low[point.axis] <= cut) collect({range.begin, middle}, low, high, inside);
  if (high[point.axis] >= cut) collect({middle + 1, range.end}, low, high, inside);
}

void NearestPoints::list_groups(Range range, std::vector<Range>& groups) const {
  if (range.end - range.begin <= kGroup) return groups.push_back(range);
  const int middle = range.begin + (range.end - range.begin) / 2;
  list_groups({range.begin, middle}, groups);
  groups.push_back({middle, middle + 1});
  list_groups({middle + 1, range.end}, groups);
}

void NearestPoints::find_own(int first, int queries, int count, int* rows, int threads) const {
  const Range all{0, static_cast<int>(points_.size())};
  std::vector<Range> groups;
  list_groups(all, groups);
  const auto search_groups = [&](int begin, int end) {
    Group group;
    std::vector<const Point*> wanted, candidates;
    // The squared distance of the last neighbour found is a guess at the next query's. The guess
    // decides only how often the tree has to be walked, and never the result.
    double usual = -1;
    for (int place = begin; place < end; ++place) {
      wanted.clear();
      for (int i = groups[place].begin; i < groups[place].end; ++i) {
        if (points_[i].number >= first && points_[i].number < first + queries)
          wanted.push_back(&points_[i]);
      }
      double limit = -1;
      if (wanted.size() > 2 && usual > 0) {
        limit = 1.7 * usual;
        const auto box = box_around(wanted, [](const Point* point) { return point->place; });
        const double radius =
            1.001 * std::sqrt(limit) + 1e-14 * (norm(box.centre) + norm(box.half));
        const Vector3 half = box.half + Vector3{radius, radius, radius};
        candidates.clear();
        collect(all, box.centre - half, box.centre + half, candidates);
        group.take(candidates);
      }
      for (const Point* point : wanted) {
        const std::span found(rows + ptrdiff_t{point->number - first} * count, count);
        double last = -1;
        if (limit > 0) last = group.search(point->place, std::min(1.2 * usual, limit), found);
        if (limit > 0 && last < 0) last = group.search(point->place, limit, found);
        if (last < 0) {
          Search search{point->place, {found.size(), {kInfinity, all.end}}};
          visit(search, all.begin, all.end);
          for (int i = 0; i < count; ++i) found[i] = search.best[i].second;
          last = search.best.back().first;
        }
        usual = last;
      }
    }
  };
  interruptible_ranges(threads, static_cast<int>(groups.size()), 40.0 * count * queries,
                       search_groups);
}

}  // namespace hotspice
