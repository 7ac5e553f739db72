// Quenched disorder, which follows from a simulation's seed alone.
#pragma once

#include <cstdint>
#include <vector>

#include "dynamics/simulation.hpp"
#include "engine/grid.hpp"

namespace hotspice {

/// The stream of a rule's switching fields. Each Parameter has the stream of its own number.
constexpr uint32_t kSwitchingFieldStream = 255;

/// Per site, `mean` times a Gaussian factor around 1, cut off at `least`. A factor depends only on
/// the seed, the `stream` and the grid cell.
std::vector<double> disordered(Simulation& simulation, const Grid& grid, uint32_t stream,
                               const Value& mean, double spread, double least = 0);

/// Gives `simulation` the switching fields `mean` [T], with the relative Gaussian `spread`.
void draw_switching_fields(Simulation& simulation, const Grid& grid, const Value& mean,
                           double spread);

}  // namespace hotspice
