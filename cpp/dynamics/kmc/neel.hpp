#pragma once

#include "dynamics/kmc/ranked_neel.hpp"
#include "dynamics/kmc/small_neel.hpp"
#include "dynamics/kmc/sum_tree.hpp"

namespace hotspice {

/// Neel-Arrhenius dynamics by thinning. Candidates arrive as a Poisson process from upper bounds on
/// the rates, and each is accepted with its exact rate over its bound. The accepted ones then have
/// exactly the waiting times and probabilities of the exact rates, whatever the bounds are.
///
/// The bounds are cheap: one channel, a piecewise linear exponential, and fields that may be stale.
/// They are stored relative to the largest, so no barrier or temperature can overflow them.
class Neel {
 public:
  void advance(Stepper& stepper);
  void trim() { small_.trim(); }

  RateScaling& rate_scaling() { return rate_scaling_; }
  const FlickerWatch& flicker() const { return flicker_; }

 private:
  enum class Stored : uint8_t { kNothing, kLogarithms, kBounds };

  template <class Condition>
  void advance_while(Stepper& stepper, const Condition& after_each);
  void propose(Stepper& stepper);
  void forget_rates();

  /// The attempt frequency over the total rate of candidates, or less while that is out of date.
  double shortest_time_scale(System& system) const;
  bool accepts(System& system, Site site, double level) const;

  /// `field_margin` [kT] is what residual fields may shift an energy by, before this must be done
  /// again.
  void compute_logarithms(Stepper& stepper, double field_margin);
  void compute_bounds(const System& system);
  void follow_switch(Stepper& stepper, Site site);

  RateScaling rate_scaling_;
  FlickerWatch flicker_;
  RankedNeel ranked_;
  SmallNeel small_;
  SumTree tree_;
  Stored stored_ = Stored::kNothing;
  Stamp state_stamp_, parameter_stamp_, field_stamp_;  ///< of the stored values
  double reference_ = 0;  ///< log2 of the rate, over the attempt frequency, that a bound of 1 means
  double time_scale_ = 1;    ///< 2^-reference
  double last_total_ = 0;    ///< log2 of the total rate, one switch ago
  double field_margin_ = 0;  ///< the error in the fields that the bounds set_margin for [T]
  int refusals_ = 0;         ///< of candidates, in a row
  Window window_;            ///< the rates that a switch changes
};

}  // namespace hotspice
