// Brute-force twins of the stored fields, and the systems that the tests run on.
#pragma once

#include <vector>

#include "workload.hpp"

namespace hotspice::testing {

/// The sum of K s_j mu_j at every site, pair by pair and image by image.
std::vector<double> direct_stray_field(const System& system, const PairModel& model, int component);

/// E or E_perp [J] of every site, from direct sums alone.
std::vector<double> direct_energies(const System& system, const Workload& workload, int component);

double direct_total_energy(const System& system, const Workload& workload);

/// Two-channel rates [Hz] under the simple law, from direct sums.
std::vector<double> direct_rates(const System& system, const Workload& workload);

/// Every lattice and boundary at awkward sizes, in turn with exchange, vacancies, dumbbells, the
/// second-order correction, a cut-off, heights, tilts, listed couplings and pins. `cells` is about
/// the side.
std::vector<Workload> varied_workloads(int cells);

/// Adds an applied field, and makes moments and temperatures differ between magnets.
void make_uneven(System& system, const Workload& workload);

/// The path of the latest run. Throws if there has been none.
inline Path path_of(const Simulation& simulation) {
  return simulation.last_path().value().path;  // NOLINT(bugprone-unchecked-optional-access)
}

}  // namespace hotspice::testing
