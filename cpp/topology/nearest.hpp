// k-nearest-neighbour search in a k-d tree, which takes logarithmic time at any density.
//
// The tree is implicit: the middle point of each range splits it along its longest axis, with no
// greater coordinate before it and no smaller one after it.
#pragma once

#include <span>
#include <vector>

#include "physics/vectors.hpp"

namespace hotspice {

class NearestPoints {
 public:
  explicit NearestPoints(std::span<const Vector3> points);

  /// Fills `found` with the numbers of the found.size() points nearest to `place`, nearest first,
  /// and the lower number among equals. The tree must hold that many.
  void find(Vector3 place, std::span<int> found) const;

  /// Does find() for the tree's own points with the numbers from `first` to `first + queries`, into
  /// one row of `count` numbers each. Ctrl-C can interrupt it.
  void find_own(int first, int queries, int count, int* rows, int threads) const;

 private:
  struct Point {
    Vector3 place;
    int number;
    int axis = 0;  ///< on which this point splits the range that it is the middle of
  };
  struct Search;
  struct Group;
  struct Range {
    int begin, end;
  };

  void split(int begin, int end);
  void visit(Search& search, int begin, int end) const;

  /// Lists the points of a range that lie in the box from `low` to `high`.
  void collect(Range range, Vector3 low, Vector3 high, std::vector<const Point*>& inside) const;
  void list_groups(Range range, std::vector<Range>& groups) const;

  std::vector<Point> points_;
};

}  // namespace hotspice
