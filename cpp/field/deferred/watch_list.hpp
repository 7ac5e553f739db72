// The watch list of the deferred far field: a few magnets whose sums of K s mu are kept exact.
//
// Every switch, however far away, adds its field to each member's drift, so that
//   exact sums = sums at the last recentre() + drift.
// A limit on a member's score holds while its drift stays within its margin, so only the members
// that drifted() reports need a new score. See "The ranking" in docs/architecture.md.
#pragma once

#include <span>
#include <vector>

#include "field/stray_field.hpp"

namespace hotspice {

/// The watched magnets, each with its drift [T], its drift margin [T] and a limit on its score.
class WatchList {
 public:
  /// Empties the list. `stray` must outlive the list's use, and keep the same window meanwhile.
  void reset(const Lattice& lattice, const Kernels& kernels, const StrayField& stray);

  int size() const { return static_cast<int>(members_.size()); }
  bool holds(int index) const { return slots_[index] >= 0; }

  /// Adds a magnet with its exact `sums` [T], along and across its axis, and an infinite margin.
  void add(int index, Vector2 sums);
  void remove(int index);

  /// Returns a member's exact sums [T], and resets its drift to zero.
  Vector2 recentre(int index);

  /// Sets a member's margin [T], and the `limit` on its score that holds within that margin.
  /// `drift_margin` includes the present value of `spent` in drifted().
  void set_margin(int index, double drift_margin, double limit) {
    drift_margins_[slots_[index]] = drift_margin;
    members_[slots_[index]].limit = limit;
  }
  void clear_margins();

  /// Lowers `per_site` to each member's limit, for the members within `block`.
  void restore_limits(const Block& block, double* per_site) const;

  /// Updates all drifts for a moment at `site` that changed by `change` [A m^2].
  void follow(Site site, double change) { updater_->follow(site, change, drifts()); }

  /// The members whose drift exceeds their margin less `spent` [T], which is the part of every
  /// margin that changes of the applied field have used up.
  std::span<const int> drifted(double spent);

  /// The estimated time to update one member after a switch [ns].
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
  std::vector<uint64_t> held_;  ///< per site, one bit that is set for members
  std::vector<Member> members_;
  std::vector<int> found_;
  PaddedVector<double> drift_x_, drift_y_, drift_margins_;
};

}  // namespace hotspice
