#pragma once

#include <memory>
#include <vector>

#include "field/deferred/drift_updater.hpp"
#include "field/deferred/tile_bounds.hpp"
#include "support/padded_vector.hpp"

namespace hotspice {

/// Per site, the sums of K s_j mu_j [T] along and across the axis. `across` may be null.
struct Sums {
  double *along, *across;
};

/// How one simulation's sums follow its switches: through a table, or through a particle mesh.
///
/// With a deferred far field, a switch updates only its window, and is then *pending*. The
/// *residual* of a site is the far field of the pending switches, which its sums still lack. A
/// *flush* adds the residuals everywhere. StrayField decides when to flush.
class FieldBackend {
 public:
  FieldBackend() = default;
  FieldBackend& operator=(const FieldBackend&) = delete;
  virtual ~FieldBackend() = default;
  virtual std::unique_ptr<FieldBackend> clone() const = 0;

  struct Settings {
    int reach = kEverywhere;      ///< of the window
    int components = 1;           ///< how many field components the bound must cover
    bool defers = false;          ///< whether any coupling reaches beyond the window
    bool computes_pairs = false;  ///< whether residuals come from Coupling::dipole_law()
  };
  /// Requires that no switch is pending.
  virtual void configure(const Settings& settings) = 0;

  /// Replaces the signed moments [A m^2] in `sums.along` by the sums of all magnets.
  virtual void compute(Sums sums, int threads) = 0;
  /// Accounts for a moment that changed by `change` [A m^2]. Returns how many switches are pending;
  /// a magnet that switches back cancels its own.
  virtual int add_switch(Site site, double change, Sums sums, int threads) = 0;
  /// Adds the far field of all pending switches to `sums`. Requires that there are some.
  virtual void flush(Sums sums, int threads) = 0;
  /// Forgets the pending switches.
  virtual void clear() = 0;
  /// Rescales the pending switches, after every moment and sum was multiplied by `factor`.
  virtual void scale(double factor) = 0;
  /// Frees scratch memory.
  virtual void trim() = 0;
  /// Whether enough error has built up, in `switches` since compute(), to compute the sums afresh.
  virtual bool needs_recomputing(int switches) const = 0;

  // The next three functions require a pending switch.

  /// The residual of `site` [T], along and across its axis.
  virtual Vector2 residual(Site site, int components, int threads) const = 0;
  /// Upper bounds on the sum of |K| over the terms of a residual: at `site`, and at any site.
  virtual double bound(Site site) const = 0;
  virtual double largest_bound() const = 0;

  // The next two require Settings::defers. Their results must not outlive the next configure().

  /// Makes tile bounds with room for `expected` pending switches, spread evenly over the array.
  virtual std::unique_ptr<TileBounds> tile_bounds(double expected) const = 0;
  virtual std::unique_ptr<DriftUpdater> drift_updater() const = 0;

  /// The sites that the last switch has updated, if they are neither all nor a Window; else null.
  virtual const std::vector<Block>* updated_sites() const { return nullptr; }

  /// Estimated times [ns] of compute(), and of a flush() of `pending` switches.
  virtual double compute_cost(int components) const = 0;
  virtual double flush_cost(int pending, int components) const = 0;

 protected:
  FieldBackend(const FieldBackend&) = default;
};

}  // namespace hotspice
