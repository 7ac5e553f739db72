#pragma once

#include <vector>

#include "field/cloud/tree_bound.hpp"

namespace hotspice {

/// What StrayField does with a table, done for scattered magnets: windows, the pending list and its
/// bound.
class CloudDebts {
 public:
  /// With nothing pending. Without `stamps`, a switch updates all that it acts on.
  void configure(const Cloud& cloud, int reach, std::shared_ptr<const TreeStamps> stamps);

  /// Accounts for a moment that changed.
  void flip(Source change, Sums sums, int threads);

  /// The sites that the last switch has updated, unless that was all.
  const std::vector<Block>& touched() const { return touched_; }

  int size() const { return static_cast<int>(sources_.size()); }
  const TreeBound& bound() const { return bound_; }
  Vector2 owed(int site, bool across, int threads) const;

  /// Pays all that is owed; clear() merely forgets it.
  void settle(Sums sums, int threads);
  void clear();

  MeshScratch& scratch() { return scratch_; }

 private:
  /// Returns whether that cancelled a debt.
  bool toggle(Source change);

  const Cloud* cloud_ = nullptr;
  int reach_ = 0;
  bool defers_ = false;
  TreeBound bound_;
  std::vector<Block> touched_;
  MeshScratch scratch_;

  std::vector<int> slots_;  ///< per site, its place in the list, or -1
  std::vector<Source> sources_;
  MagnetList magnets_;
  PaddedVector<double> moments_, radii_;
};

}  // namespace hotspice
