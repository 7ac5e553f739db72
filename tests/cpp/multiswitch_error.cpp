// Prints how far simultaneous switching, as the CUDA kernels do it, is from the exact CPU sampler.
#include <cstdio>

#include "dynamics/metropolis/selection.hpp"
#include "harness.hpp"
#include "workload.hpp"

namespace hotspice::testing {
namespace {

/// The energy per magnet [kT].
Estimate sample(const Workload& workload, const Request& request, bool simultaneous, int sweeps) {
  Simulation simulation = workload.make();
  const int magnets = simulation.system().magnets();
  simulation.complete({.method = Method::kMetropolis, .attempts = 500.0 * magnets});
  if (simultaneous) {
    // As a member, so small an array would be decided in turn.
    simulation.system().set_preference(PathPreference::kEager);
    simulation.set_device(make_cuda_device());
  }
  std::vector<double> energies;
  for (int sweep = -50; sweep < sweeps; ++sweep) {
    simulation.complete(request);
    if (sweep >= 0) energies.push_back(simulation.energy() / kThermalEnergy / magnets);
  }
  return Estimate(energies);
}

void print_table(const char* lattice, int cells, double coupling, int sweeps) {
  const Workload workload{
      .lattice = lattice, .cells_x = cells, .cells_y = cells, .coupling = coupling};
  Simulation probe = workload.make();
  Request request{.method = Method::kMetropolis, .attempts = 1.0 * probe.system().magnets()};
  const Estimate exact = sample(workload, request, false, 10 * sweeps);
  std::printf("%s, %d x %d cells: exact E = %.5f +- %.5f kT per magnet\n", lattice, cells, cells,
              exact.mean, exact.error);
  for (const double tolerance : {0.01, 0.05, 0.2, kInfinity}) {
    request.tolerance = tolerance;
    const Estimate approximate = sample(workload, request, true, sweeps);
    std::printf("  Q = %-5g batch %3d  error %+.5f +- %.5f\n", tolerance,
                batch_grid(probe.system(), request).capacity(), approximate.mean - exact.mean,
                std::hypot(approximate.error, exact.error));
    std::fflush(stdout);
  }
}

}  // namespace
}  // namespace hotspice::testing

int main() {
  using namespace hotspice::testing;
  const std::string error = error_of([] {
    print_table("oop-square", 24, 0.35, 30000);
    print_table("square", 16, 0.07, 30000);
  });
  std::fputs(error.c_str(), stderr);
  return error.empty() ? 0 : 1;
}
