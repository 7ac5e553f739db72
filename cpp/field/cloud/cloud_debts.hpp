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

  /// Pays all that is owed, which must be something; clear() merely forgets it.
  void settle(Sums sums, int threads);
  void clear();

  /// After every moment and every sum was multiplied by `factor`.
  void scale(double factor);

  /// As Cloud::compute(), with nothing pending.
  void recompute(const double* moments, Sums sums, int threads);

  /// A switch that a mesh has added and a direct sum takes back leaves the mesh's error behind.
  bool needs_recomputing() const { return unmeshed_ > 2 * cloud_->magnets().size(); }

 private:
  void keep_settled(Sums sums);

  /// Returns whether that cancelled a debt.
  bool toggle(Source change);
  void add(std::span<const Source> sources, Sums sums, int threads);

  const Cloud* cloud_ = nullptr;
  int reach_ = 0;
  bool defers_ = false;
  int unmeshed_ = 0;  ///< switches added directly since the sums were computed afresh
  TreeBound bound_;
  std::vector<Block> touched_;
  MeshScratch scratch_;

  /// The sums before the windows of the pending switches were added, if any have been.
  std::vector<double> settled_[2];
  bool has_windows_ = false;

  std::vector<int> slots_;  ///< per site, its place in the list, or -1
  std::vector<Source> sources_;
  MagnetList magnets_;
  PaddedVector<double> moments_, radii_;
};

}  // namespace hotspice
