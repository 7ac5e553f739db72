// The choice between updating every field at each switch and deferring the far field.
// It affects speed only: every choice samples the same distribution.
#pragma once

#include <cstdint>

#include "field/coupling.hpp"

namespace hotspice {

enum class PathPreference : uint8_t {
  kAutomatic,
  kEager,
  kDeferred,
  kRanked,  ///< deferred, and with a watch list for Neel dynamics too
};

/// The margin of Neel dynamics [kT]: how far residuals may shift an energy before a flush.
constexpr double kNeelMargin = 0.3;

/// Estimated time to score one magnet and to rank it [ns].
inline double scoring_cost(int components) { return components == 1 ? 1.2 : 2.5; }

/// What a run needs from the stray field.
struct Demand {
  enum class Use : uint8_t {
    kAllSites,   ///< exact fields everywhere after each switch
    kDecisions,  ///< Metropolis: accept or reject, one site at a time
    kRates,      ///< an upper bound on every rate
    kRanking,    ///< the magnets of the highest score, through a watch list
  };
  Use use = Use::kAllSites;
  int components = 1;

  bool operator==(const Demand&) const = default;
};

/// How switches will update the stray field.
struct Plan {
  int reach = kEverywhere;      ///< the half-width, in cells, of the window that is updated at once
  double cost = 0;              ///< estimated, per switch [ns]
  double pending = 0;           ///< for a ranking: the switches expected between two flushes
  bool computes_pairs = false;  ///< as in FieldBackend::Settings
};

/// Picks the window with the lowest estimated time per switch. `strength` is the energy, in kT, by
/// which a switch shifts another magnet per unit of K.
Plan choose_plan(const Coupling& coupling, Demand demand, double strength,
                 PathPreference preference);

}  // namespace hotspice
