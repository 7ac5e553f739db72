#include "engine/disorder.hpp"

#include <cmath>

namespace hotspice {
namespace {

/// sin x for |x| <= pi/2, to rounding, from its Taylor series.
double small_sine(double x) {
  double series = 1;
#pragma GCC unroll 10
  for (int n = 21; n > 1; n -= 2) series = 1 - series * (x * x) * (1.0 / (n * (n - 1)));
  return x * series;
}

/// At least `count` standard normal variates, by the Box-Muller transform of an exponential and a
/// uniform one. They need no mathematics library, so a seed gives the same samples on any machine.
std::vector<double> normal_variates(const Kernels& kernels, uint64_t seed, int64_t count) {
  std::vector<double> normals(count + SmallDraws::kCount);
  SmallDraws draws{};
  for (int64_t first = 0; first < count; first += SmallDraws::kCount) {
    kernels.small_neel.draw(seed, first, draws);
    for (int k = 0; k < SmallDraws::kCount; ++k)
      normals[first + k] = std::sqrt(2 * draws.waits[k]) * small_sine(kPi * (draws.picks[k] - 0.5));
  }
  return normals;
}

}  // namespace

std::vector<double> disordered(Simulation& simulation, const Grid& grid, uint32_t stream,
                               const Value& mean, double spread, double least) {
  const System& system = simulation.parameters();
  if (!mean.uniform()) grid.check(mean);
  if (spread == 0 && mean.uniform()) return {mean.number};
  const uint64_t seed =
      as_seed(draw(simulation.clock().disorder_seed, Purpose::kDisorder, 0, 0, stream));
  const std::vector<double> normals =
      normal_variates(system.kernels(), seed, spread > 0 ? grid.size() : 0);
  return grid.gather(system.spins(), [&](int cell, size_t /*site*/) {
    return spread > 0 ? mean[cell] * larger(1 + spread * normals[cell], least) : mean[cell];
  });
}

void draw_switching_fields(Simulation& simulation, const Grid& grid, const Value& mean,
                           double spread) {
  constexpr double kLeast = 0.01;  // An astroid needs a size.
  simulation.system().set_switching_fields(
      disordered(simulation, grid, kSwitchingFieldStream, mean, spread, kLeast));
}

}  // namespace hotspice
