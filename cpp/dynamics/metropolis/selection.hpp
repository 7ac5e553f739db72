#pragma once

#include <vector>

#include "dynamics/stepper.hpp"

namespace hotspice {

/// The paper's distance r [m] at which two magnets change each other's switching probability by at
/// most `tolerance`, for the largest moment and the lowest temperature.
double independence_distance(const System& system, double tolerance);

/// The subregions that keep the members of a batch apart as `request` asks.
BatchGrid batch_grid(const System& system, const Request& request);

/// Draws the magnets of one batch, as a Metropolis update would.
std::vector<int> select_batch(const System& system, Clock& clock, const BatchGrid& grid);

}  // namespace hotspice
