#pragma once

#include <optional>
#include <vector>

#include "simd/kernels.hpp"
#include "support/padded_vector.hpp"

namespace hotspice {

/// A max tree (tournament tree): each node holds the largest score under it. A weighted tree is
/// also a sum tree of the weights 2^score, with each sum in units of its own largest term so that
/// none overflows.
class ScoreTree {
 public:
  ScoreTree() = default;
  ScoreTree(int size, const Kernels& kernels, bool weighted);

  bool empty() const { return levels_.empty(); }
  double* scores() { return levels_.front().data(); }

  /// Notes that the scores in [begin, end) changed.
  void touch(int begin, int end) {
    for (int group = begin / kFanOut; group <= (end - 1) / kFanOut; ++group)
      touched_.push_back(group);
  }
  void set(int index, double score);

  /// Nodes whose weight is surely below 2^`level` get a crude bound until they are drawn.
  void neglect_below(double level) { negligible_ = level; }

  /// Brings the nodes above the touched scores, or above all, up to date. The queries need that.
  void update();
  void update_all(int threads);

  double top() const { return levels_.back().front(); }

  /// The first index whose score reaches `level`, which must be at most top().
  int first_at_least(double level) const;

  /// The sum of upper bounds on 2^score, in units of 2^ceil(top()).
  double total() const { return sums_.back().front(); }

  struct Drawn {
    int index;
    double exponent, weight;  ///< its share of the total is weight x 2^exponent
  };

  /// The entry at `fraction` of the total; none if that lies in the excess of a crude bound.
  std::optional<Drawn> draw(double fraction);

 private:
  void weigh(size_t level, const int* parents, int count, double* terms);

  const Kernels* kernels_ = nullptr;
  std::vector<PaddedVector<double>> levels_;
  std::vector<PaddedVector<double>> sums_;  ///< of the levels from 1 on
  std::vector<int> touched_, all_groups_;
  double negligible_ = -kInfinity;
};

}  // namespace hotspice
