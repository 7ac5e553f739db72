// The stray field, with a deferred far field.
//
// A switch updates only the window around it, and is then pending. At every site i,
//   exact sum = stored sum + residual(i),  and the size of residual(i) is at most bound(i).
// A sampler sums a residual only where the bound leaves its decision open, and a flush adds all
// residuals at once. Deciding from bounds on an unfinished sum is an idea of Mueller, Christiansen
// and Janke; see "The deferred far field" in docs/architecture.md.
#pragma once

#include <memory>
#include <vector>

#include "field/coupling.hpp"
#include "field/deferred/deferral.hpp"
#include "field/spin_state.hpp"
#include "support/cloned.hpp"

namespace hotspice {

/// The magnetostatic sums of K s_j mu_j [T] at every site, kept up to date as magnets switch.
///
/// A FieldBackend computes the sums, and this class decides when a flush or a recomputation has
/// become cheaper than summing more residuals.
class StrayField {
 public:
  StrayField(const Extent& extent, const Kernels& kernels, int threads);

  /// Sets the coupling, which is null if there is no magnetostatic term.
  void set_coupling(std::shared_ptr<const Coupling> coupling);
  const Coupling* coupling() const { return coupling_.get(); }
  /// Requires a coupling.
  const FieldBackend& backend() const { return *backend_; }
  void set_threads(int threads) { threads_ = threads; }

  /// Marks the sums as unknown, after a change that flip() did not see.
  void invalidate();
  /// Rescales the sums after every moment was multiplied by `factor`, which must be positive.
  void scale(double factor);
  /// As invalidate(), and also forgets the window, as if the coupling had just been set.
  void reset();

  /// Makes the first `components` of the sums valid, apart from their residuals.
  void require(int components, const SpinState& state);
  /// Sets the window of the switches to come, and the components that must be kept and bounded.
  /// `computes_pairs` is as in FieldBackend::Settings.
  void configure(int reach, int components, const SpinState& state, bool computes_pairs = false);

  /// Says that the run needs no component. Each is then dropped once following the switches has
  /// cost as much as computing it afresh, counted from when it was last read.
  void release(const SpinState& state);
  void trim() {
    if (coupling_) backend_->trim();
  }

  /// Accounts for a moment that changed by `change` [A m^2]. Returns the estimated time [ns].
  double flip(Site site, double change);
  /// Adds the far field of all pending switches to the sums. Returns the estimated time [ns].
  double flush(const SpinState& state);
  /// Flushes once residual sums have cost enough to make that worthwhile.
  double flush_if_due(const SpinState& state) { return due_ ? flush(state) : 0; }

  /// The largest change of moment among the pending switches [A m^2].
  double largest_change() const { return largest_change_; }
  int pending() const { return pending_; }
  bool has_pending() const { return pending_ > 0; }
  /// The residual of `site`: what its stored sums lack, along and across its axis [T].
  Vector2 residual(Site site, int components);
  /// An upper bound on the size of each component of residual() [T].
  double bound(Site site) const {
    return has_pending() ? largest_change_ * backend_->bound(site) : 0;
  }
  double largest_bound() const {
    return has_pending() ? largest_change_ * backend_->largest_bound() : 0;
  }

  // For a watch list, which decides by itself when to flush.

  /// As residual() for all components in use, without making a flush due.
  Vector2 watched_residual(Site site) const {
    return has_pending() ? backend_->residual(site, settings_.components, threads_) : Vector2{0, 0};
  }
  /// The estimated time of computing all sums afresh [ns].
  double recomputing_cost() const {
    return coupling_ ? coupling_->convolution_cost(settings_.components) : 0;
  }
  bool needs_recomputing() const { return coupling_ && backend_->needs_recomputing(additions_); }

  const FieldBackend::Settings& settings() const { return settings_; }
  /// Whether a switch can leave a residual.
  bool defers() const { return settings_.defers; }
  /// The half-width of the window; -1 until configure() sets one.
  int reach() const { return settings_.reach; }
  /// Advances when the window or the stored sums change, except by a switch within its window.
  const Revision& revision() const { return revision_; }
  /// The stored sums; null without a coupling, or if the component is not being kept.
  const double* values(int component) const {
    return component < valid_ ? values_[component].data() : nullptr;
  }

 private:
  Sums sums(int components) {
    return {values_[kAlong].data(), components == 2 ? values_[kAcross].data() : nullptr};
  }
  void recompute(int components, const SpinState& state);
  void clear_pending();

  Extent extent_;
  const Kernels* kernels_;
  int threads_;
  std::shared_ptr<const Coupling> coupling_;
  Cloned<FieldBackend> backend_;
  FieldBackend::Settings settings_{.reach = -1};

  PaddedVector<double> values_[2];
  int valid_ = 0;  ///< how many components are up to date
  Revision revision_;
  int additions_ = 0;  ///< switches since the sums were last computed afresh
  bool computing_ = false;

  int pending_ = 0;
  double largest_change_ = 0;
  bool due_ = false;        ///< whether a flush is now worth its cost
  bool cut_short_ = false;  ///< whether the window ends at the range of the components in use

  double window_cost_ = 0, everywhere_cost_ = 0;  ///< of a switch, per component [ns]
  double spare_cost_ = 0;                         ///< of keeping a component that nobody read [ns]
  double summing_cost_ = 0;                       ///< of residual sums since the last flush [ns]
};

}  // namespace hotspice
