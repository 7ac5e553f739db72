#pragma once

#include <span>
#include <vector>

#include "physics/vectors.hpp"

namespace hotspice {

/// A k-d tree, which finds the points nearest to a place in logarithmic time at any density.
class NearestPoints {
 public:
  explicit NearestPoints(std::span<const Vector3> points);

  /// Fills `found` with the numbers of as many points, nearest first; the lower number among
  /// equals. There must be that many.
  void find(Vector3 place, std::span<int> found) const;

 private:
  struct Point {
    Vector3 place;
    int number;
    int axis = 0;  ///< on which it splits the range that it is the middle of
  };
  struct Search;

  void split(int begin, int end);
  void visit(Search& search, int begin, int end) const;

  std::vector<Point> points_;
};

}  // namespace hotspice
