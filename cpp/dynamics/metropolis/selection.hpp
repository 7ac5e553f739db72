#pragma once

#include <vector>

#include "dynamics/stepper.hpp"

namespace hotspice {

BatchRule batch_rule(const System& system, const Request& request);

/// The subregions that keep the members of a batch apart as `request` asks.
BatchGrid batch_grid(const System& system, const Request& request);

/// Draws the magnets of one batch, as a Metropolis update would.
std::vector<int> select_batch(const System& system, Clock& clock, const BatchGrid& grid);

}  // namespace hotspice
