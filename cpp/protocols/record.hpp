#pragma once

#include <memory>
#include <vector>

#include "dynamics/simulation.hpp"

namespace hotspice {

/// Observables, one entry per call of take().
struct Record {
  void take(Simulation& simulation, bool snapshot);
  /// As take(), for a state that has been measured elsewhere. `snapshot` may be empty.
  void append(Simulation& simulation, const Measurement& measured,
              std::span<const int8_t> snapshot);
  /// Makes room for so many entries.
  void reserve(size_t entries);

  bool wants_energy = false, wants_moment = false;
  std::shared_ptr<const Neighbours> neighbours;  ///< for the correlation, if that is wanted
  /// w per site; the order parameter is sum(w s)
  std::shared_ptr<const std::vector<double>> weights;

  std::vector<double> time, magnetisation_x, magnetisation_y, magnetisation_z;
  std::vector<double> energy, correlation, order;
  std::vector<double> moment;  ///< Simulation::mean_moment(), as x, y, z
  std::vector<int64_t> attempts, switches, magnets;
  std::vector<int8_t> snapshots;  ///< [snapshot][site]
};

}  // namespace hotspice
