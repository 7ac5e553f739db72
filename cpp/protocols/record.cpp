#include "protocols/record.hpp"

#include <numeric>

namespace hotspice {

void Record::reserve(size_t entries) {
  for (std::vector<double>* column : {&time, &magnetisation_x, &magnetisation_y, &magnetisation_z})
    column->reserve(entries);
  for (std::vector<int64_t>* column : {&attempts, &switches, &magnets}) column->reserve(entries);
  if (wants_moment) moment.reserve(3 * entries);
}

void Record::take(Simulation& simulation, bool snapshot) {
  if (wants_energy) energy.push_back(simulation.energy());
  if (wants_moment) {
    const Vector3 mean = simulation.mean_moment();
    moment.insert(moment.end(), {mean.x, mean.y, mean.z});
  }
  if (neighbours)
    correlation.push_back(neighbours->correlation(simulation.system().spins().data()));
  if (snapshot) {
    const auto& spins = simulation.system().spins();
    snapshots.insert(snapshots.end(), spins.begin(), spins.end());
  }
  if (weights) {
    order.push_back(std::inner_product(weights->begin(), weights->end(),
                                       simulation.system().spins().begin(), 0.0));
  }
  const Vector3 magnetisation = simulation.magnetisation();
  magnetisation_x.push_back(magnetisation.x);
  magnetisation_y.push_back(magnetisation.y);
  magnetisation_z.push_back(magnetisation.z);
  attempts.push_back(simulation.clock().attempts);
  switches.push_back(simulation.clock().switches);
  magnets.push_back(simulation.parameters().magnets());
  time.push_back(simulation.clock().time);
}

}  // namespace hotspice
