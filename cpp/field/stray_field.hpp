#pragma once

#include <memory>
#include <vector>

#include "field/cloud/cloud_debts.hpp"
#include "field/coupling.hpp"
#include "field/deferral.hpp"
#include "field/pending_list.hpp"
#include "field/spin_state.hpp"

namespace hotspice {

/// The magnetostatic sums of K s_j mu_j [T] at every site, kept up to date as magnets switch.
///
/// With a finite reach, a switch updates only its window and joins a pending list. The stored value
/// of a site is then off by owed(), which is at most bound().
class StrayField {
 public:
  StrayField(const Extent& extent, const Kernels& kernels, int threads);

  void set_coupling(std::shared_ptr<const Coupling> coupling);
  const Coupling* coupling() const { return coupling_.get(); }
  void set_threads(int threads) { threads_ = threads; }

  /// Marks the sums as unknown, after a change that flip() did not see.
  void invalidate();

  /// After every moment was multiplied by `factor`, which must be positive.
  void scale(double factor);

  /// Also forgets the window, as if the coupling had just been set.
  void reset();

  /// Makes the first `components` valid, up to what is owed.
  void require(int components, const SpinState& state);

  /// Sets the window of the switches to come, and the components that must be kept and bounded.
  /// `by_law` is as for PendingList.
  void configure(int reach, int components, const SpinState& state, bool by_law = false);

  /// Accounts for a moment that changed by `change` [A m^2]. Returns the estimated time [ns].
  double flip(Site site, double change);

  /// Pays all that is owed. Returns the estimated time [ns].
  double settle(const SpinState& state);

  /// Settles once owed sums have cost enough to make that worthwhile.
  double settle_if_due(const SpinState& state) { return due_ ? settle(state) : 0; }

  /// Of the moments of the pending switches [A m^2].
  double largest_change() const { return largest_change_; }

  int debts() const { return pending_.size() + cloud_debts_.size(); }
  bool owes() const { return debts() > 0; }
  Vector2 owed(Site site, int components);  ///< along and across the axis [T]
  double bound(Site site) const {
    if (!owes()) return 0;
    return largest_change_ * (cloud_ != nullptr ? tree_bound().at(site.column) : bound_.at(site));
  }
  double largest_bound() const {
    if (!owes()) return 0;
    return largest_change_ * (cloud_ != nullptr ? tree_bound().largest() : bound_.largest());
  }

  /// Among scattered magnets: whether a switch updates only some sites, and those of the last one.
  bool stays_local() const {
    return !coupling_ || (cloud_ != nullptr && (defers_ || cloud_->ends()));
  }
  const std::vector<Block>& touched() const { return cloud_debts_.touched(); }

  // For a watch list, which decides by itself when to settle.

  /// Along and across the axis, as far as those are needed.
  Vector2 all_owed(Site site) const;
  const PendingList& pending() const { return pending_; }
  const OwedBound& owed_bound() const { return bound_; }
  const TreeBound& tree_bound() const { return cloud_debts_.bound(); }
  const CouplingTable& table(int component) const { return *tables_[component]; }
  int components() const { return needed_; }
  /// [ns]
  double recomputing_cost() const { return coupling_ ? coupling_->convolution_cost(needed_) : 0; }
  bool needs_recomputing() const;

  /// Whether a switch can leave anything owed.
  bool defers() const { return defers_; }
  int reach() const { return reach_; }

  /// Of the window, and of the stored values but for what a switch adds within its window.
  const Revision& revision() const { return revision_; }

  /// Null without a coupling, or if the component is not being kept.
  const double* values(int component) const {
    return component < valid_ ? values_[component].data() : nullptr;
  }

 private:
  double settling_cost() const;  ///< [ns]
  double catch_up_cost() const;
  Sums sums() { return {values_[kAlong].data(), valid_ == 2 ? values_[kAcross].data() : nullptr}; }
  void recompute(int components, const SpinState& state);
  void clear_pending();
  void add(const Window& window, Site site, double change);

  Extent extent_;
  const Kernels* kernels_;
  int threads_;
  std::shared_ptr<const Coupling> coupling_;
  const Cloud* cloud_ = nullptr;
  const CouplingTable* tables_[2] = {};
  PaddedVector<double> values_[2];
  PaddedVector<double> work_;
  int valid_ = 0;  ///< components
  Revision revision_;

  int reach_ = -1;
  int needed_ = 1;  ///< components
  bool defers_ = false, by_law_ = false;
  bool due_ = false;  ///< for settling
  Window window_, everywhere_;
  double window_cost_ = 0, everywhere_cost_ = 0;  ///< per component [ns]
  double spare_cost_ = 0;                         ///< of keeping a component that nobody read [ns]
  double summing_cost_ = 0;                       ///< of owed sums since the last settling [ns]
  int additions_ = 0;                             ///< since the sums were last computed afresh

  PendingList pending_;
  double largest_change_ = 0;
  OwedBound bound_;
  CloudDebts cloud_debts_;  ///< in place of the list and the bound, with a cloud
  bool computing_ = false;
};

}  // namespace hotspice
