// The choice between updating every field at each switch and deferring the far field.
// It affects speed only: every choice samples the same distribution.
#pragma once

#include <cstdint>

#include "field/coupling.hpp"

namespace hotspice {

enum class Path : uint8_t { kAutomatic, kEager, kDeferred };

/// How far, in kT, owed fields may shift an energy before Neel dynamics settles them.
constexpr double kNeelSlack = 0.4;

/// Estimated time of one term of an owed sum [ns].
inline double owed_term_cost(const Extent& extent) { return extent.sites() > 1e5 ? 2.5 : 0.7; }

/// What a run needs from the stray field.
struct Demand {
  enum class Use : uint8_t {
    kAllSites,   ///< exact fields everywhere after each switch
    kDecisions,  ///< yes or no, one site at a time
    kRates,      ///< an upper bound on every rate
  };
  Use use = Use::kAllSites;
  int components = 1;

  bool operator==(const Demand&) const = default;
};

/// The half-width, in cells, of the window that a switch updates at once, or kEverywhere.
/// `strength` is the energy, in kT, by which a switch shifts another magnet per unit of K.
int choose_reach(const Coupling& coupling, Demand demand, double strength, Path path);

}  // namespace hotspice
