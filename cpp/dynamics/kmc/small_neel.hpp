// Kinetic Monte Carlo for small arrays, with 32-bit numbers as a filter.
//
// Up to some thousands of magnets, one SIMD pass over all of them beats any tree. It adds a switch
// to the integer fields of physics/rate_filter.hpp, and bounds every rate from above.
//
// Candidates are drawn from those bounds and thinned, as in neel.hpp. The 32-bit rate of a
// candidate is off by at most a known factor. Where that could change the decision, its field is
// summed in double precision. So waiting times and probabilities are those of the exact rates.
#pragma once

#include <cmath>

#include "dynamics/kmc/flicker.hpp"
#include "dynamics/kmc/neel_draws.hpp"
#include "dynamics/stepper.hpp"
#include "field/table/compact_table.hpp"

namespace hotspice {

class SmallNeel {
 public:
  /// `table` is null if there is no stray field.
  static FilterScales scales_of(const System& system, const CompactTable* table);

  /// Requires Path::kSmallArray.
  void advance(Stepper& stepper, NeelDraws& draws, FlickerWatch& flicker);
  /// Frees the coefficients and the logarithms, which one pass rebuilds. No result depends on it.
  void trim();

 private:
  /// Brings the coefficients and the integer fields up to date, but not the offsets.
  void follow_parameters(System& system);
  void compute_coefficients(System& system);
  void compute_fields(const System& system);
  /// Takes in the applied field, and bounds all rates.
  void bound_rates(System& system, double error);
  /// A lower limit on the wait for a candidate [s], from the bounds at an earlier applied field.
  double shortest_wait(const System& system, double scaled_wait, double error) const;
  void pass(const Kernels& kernels, const SmallSwitch* change);
  /// Sums the weights again if they have left the range of a float.
  void keep_in_range(const Kernels& kernels);
  void set_reference(int reference);
  /// Whether the exact rate of a candidate is above `level`, in the unit of the weights.
  bool accepts(const System& system, const SmallCandidate& candidate, Site site,
               double level) const;
  /// The same under a tabulated law. It also tightens the candidate's bound if that is loose.
  bool accepts_tabulated(const System& system, const SmallCandidate& candidate, Site site,
                         double level);
  Landscape<double> exact_landscape(const System& system, Site site) const;
  void follow_switch(const System& system, Site site, int slot);
  void renew_offsets(const System& system, Site site);
  SmallSwitch source(Site site, float factor) const {
    // The sign of a switch is a coin toss, so a pass that branched on it would be mispredicted.
    const bool negated = std::signbit(factor);
    const ptrdiff_t offset = table_->negation_offset() * static_cast<ptrdiff_t>(negated);
    const int32_t* across = table_->from(site, kAcross);
    return {{table_->from(site, kAlong) + offset, across != nullptr ? across + offset : nullptr},
            table_->negation_offset() > 0 ? std::abs(factor) : factor,
            table_->slot(site)};
  }

  const CompactTable* table_ = nullptr;
  SiteArrays exact_{};  ///< all terms but the stray field
  SmallArrays arrays_{};
  SmallSums sums_{};

  // Per slot.
  PaddedVector<int32_t> fields_;      ///< both components, halved, so that a switch adds one term
  PaddedVector<float> shares_;        ///< of the largest moment, as the fields have them
  PaddedVector<float> coefficients_;  ///< base, slope, two offsets, and then the block sums
  PaddedVector<int32_t> logs_;
  float *slope_ = nullptr, *offsets_[2] = {};

  Stamp fields_stamp_, coefficients_stamp_, bounds_stamp_, variation_stamp_;
  int reference_ = 0;  ///< log2 of the rate, over the attempt frequency, that a weight of 1 means
  double time_scale_ = 1;   ///< 2^-reference
  double error_ = 0;        ///< FilterScales::log_error() of the present bounds
  bool tightened_ = false;  ///< whether a bound has been lowered since the last pass
  double offset_scales_[2] = {};
};

}  // namespace hotspice
