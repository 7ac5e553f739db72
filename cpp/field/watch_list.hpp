#pragma once

#include <span>
#include <vector>

#include "field/stray_field.hpp"

namespace hotspice {

/// A few magnets whose sums of K mu follow every switch exactly, however far away it is.
/// Each has an allowance [T], and is reported once its sums have drifted further than that.
class WatchList {
 public:
  /// Empties the list. `stray` must outlive its use, and keep its window.
  void reset(const Lattice& lattice, const Kernels& kernels, const StrayField& stray);

  int size() const { return static_cast<int>(members_.size()); }
  bool holds(int index) const { return slots_[index] >= 0; }

  /// `sums` [T] are exact, along and across the axis. The allowance starts out infinite.
  void add(int index, Vector2 sums);
  void remove(int index);

  /// The present sums. Drift is then counted from them.
  Vector2 recentre(int index);

  /// Allowances include `spent` of strays(), so they are given from the same origin. The member's
  /// `limit` is whatever holds as long as it does not stray.
  void allow(int index, double allowance, double limit) {
    allowances_[slots_[index]] = allowance;
    members_[slots_[index]].limit = limit;
  }
  void allow_all();

  /// Lowers the entries of members within a block to their limits.
  void restore_limits(const Block& block, double* per_site) const;

  /// Accounts for a moment that changed by `change` [A m^2], while `stray` defers.
  void follow(Site site, double change);

  /// The sites that have drifted further than their allowance less `spent` [T].
  std::span<const int> strays(double spent);

  /// The estimated time for one pair [ns].
  double pair_cost() const { return pair_cost_; }

 private:
  struct Member {
    int index;
    Vector2 centre;
    double limit = kInfinity;
  };

  WatchedList columns() { return {x_.data(), y_.data(), drift_x_.data(), drift_y_.data(), size()}; }

  const Lattice* lattice_ = nullptr;
  const Kernels* kernels_ = nullptr;
  const StrayField* stray_ = nullptr;
  std::optional<DipoleLaw> law_;
  const Cloud* cloud_ = nullptr;
  MagnetList magnets_;  ///< the members, with a cloud
  double pair_cost_ = 0;

  std::vector<int> slots_;      ///< per site, its place in the list, or -1
  std::vector<uint64_t> held_;  ///< the same as one bit per site
  std::vector<Member> members_;
  std::vector<int> offsets_;  ///< in a table, from the first cell
  std::vector<int> found_;
  /// Drifts are along x and y under a law, and else along and across the axis.
  PaddedVector<double> x_, y_, drift_x_, drift_y_, allowances_;
};

}  // namespace hotspice
