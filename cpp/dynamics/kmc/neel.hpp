#pragma once

#include "dynamics/kmc/ranked_neel.hpp"
#include "dynamics/kmc/small_neel.hpp"
#include "dynamics/kmc/sum_tree.hpp"
#include "support/lazy.hpp"

namespace hotspice {

/// Neel-Arrhenius dynamics: kinetic Monte Carlo (Gillespie's algorithm, the n-fold way) by
/// thinning.
///
/// Magnet i switches at the rate nu_i = nu_0 exp(-barrier_i/kT) of physics/barrier.hpp. The next
/// switch comes after an exponential wait of mean 1/sum(nu), and is that of magnet i with
/// probability nu_i/sum(nu). The model is that of the Hotspice paper (Maes et al., 2025).
///
/// Thinning draws candidates in that way from upper bounds b_i >= nu_i, and accepts each with
/// probability nu_i/b_i. The accepted ones have exactly the waiting times and probabilities of the
/// exact rates, whatever the bounds are.
///
/// The bounds are cheap: one exponential for both channels, piecewise linear, of fields that lack
/// their residuals. They are stored relative to the largest, so no barrier or temperature overflows
/// them.
class Neel {
 public:
  void advance(Stepper& stepper);
  /// Frees scratch memory. No result depends on it.
  void trim(const System& system);

  RateScaling& rate_scaling() { return rate_scaling_; }
  FlickerWatch& flicker() { return flicker_; }

 private:
  enum class Stored : uint8_t { kNothing, kLogarithms, kBounds };

  template <class Condition>
  void advance_while(Stepper& stepper, const Condition& after_each);
  void propose(Stepper& stepper);
  void forget_rates();

  /// The attempt frequency over the total rate of candidates, or less while that is out of date.
  double shortest_time_scale(System& system) const;
  bool accepts(System& system, Site site, double level) const;

  /// Stores log2 of every magnet's rate bound. The bounds hold until a residual may shift an energy
  /// by more than `energy_margin`, which is in kT here.
  void compute_logarithms(Stepper& stepper, double energy_margin);
  void compute_bounds(const System& system);
  void follow_switch(Stepper& stepper, Site site);

  RateScaling rate_scaling_;
  FlickerWatch flicker_;
  NeelDraws draws_;
  Lazy<RankedNeel> ranked_;
  Lazy<SmallNeel> small_;
  SumTree tree_;
  Stored stored_ = Stored::kNothing;
  Stamp state_stamp_, parameter_stamp_, field_stamp_;  ///< of the stored values
  double reference_ = 0;     ///< log2 of rate/attempt frequency for a bound of 1
  double time_scale_ = 1;    ///< 2^-reference
  double last_total_ = 0;    ///< log2 of the total rate, one switch ago
  double field_margin_ = 0;  ///< the residual that the bounds allow for [T]
  int refusals_ = 0;         ///< candidates refused in a row
  Window window_;            ///< the sites whose bounds a switch renews
};

}  // namespace hotspice
