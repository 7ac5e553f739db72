#pragma once

#include <span>
#include <vector>

#include "field/stray_field.hpp"

namespace hotspice {

/// A few magnets whose sums of K mu follow every switch exactly, however far away it is.
/// Each has an drift_margin [T], and is reported once its sums have drifted further than that.
class WatchList {
 public:
  /// Empties the list. `stray` must outlive its use, and keep its window.
  void reset(const Lattice& lattice, const Kernels& kernels, const StrayField& stray);

  int size() const { return static_cast<int>(members_.size()); }
  bool holds(int index) const { return slots_[index] >= 0; }

  /// `sums` [T] are exact, along and across the axis. The drift_margin starts out infinite.
  void add(int index, Vector2 sums);
  void remove(int index);

  /// The present sums. Drift is then counted from them.
  Vector2 recentre(int index);

  /// Allowances include `spent` of drifted(), so they are given from the same origin. The member's
  /// `limit` is whatever holds as long as it does not stray.
  void set_margin(int index, double drift_margin, double limit) {
    drift_margins_[slots_[index]] = drift_margin;
    members_[slots_[index]].limit = limit;
  }
  void clear_margins();

  /// Lowers the entries of members within a block to their limits.
  void restore_limits(const Block& block, double* per_site) const;

  /// Accounts for a moment that changed by `change` [A m^2], while `stray` defers.
  void follow(Site site, double change) { updater_->follow(site, change, drifts()); }

  /// The sites that have drifted further than their drift_margin less `spent` [T].
  std::span<const int> drifted(double spent);

  /// The estimated time for one pair [ns].
  double pair_cost() const { return pair_cost_; }

 private:
  struct Member {
    int index;
    Vector2 centre;
    double limit = kInfinity;
  };

  Drifts drifts() { return {drift_x_.data(), drift_y_.data(), size()}; }

  const Extent* extent_ = nullptr;
  const Kernels* kernels_ = nullptr;
  std::unique_ptr<DriftUpdater> updater_;
  double pair_cost_ = 0;

  std::vector<int> slots_;      ///< per site, its place in the list, or -1
  std::vector<uint64_t> held_;  ///< the same as one bit per site
  std::vector<Member> members_;
  std::vector<int> found_;
  PaddedVector<double> drift_x_, drift_y_, drift_margins_;
};

}  // namespace hotspice
