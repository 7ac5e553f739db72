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
  Measurement measured;
  if (wants_energy) measured.energy = simulation.energy();
  if (wants_moment) measured.moment = simulation.mean_moment();
  // Reading the spins would fetch them from a GPU.
  std::span<const int8_t> spins;
  if (neighbours || weights || snapshot) spins = simulation.system().spins();
  if (neighbours) measured.correlation = neighbours->correlation(spins.data());
  if (weights)
    measured.order = std::inner_product(weights->begin(), weights->end(), spins.begin(), 0.0);
  measured.magnetisation = simulation.magnetisation();
  append(simulation, measured, snapshot ? spins : spins.first(0));
}

void Record::append(Simulation& simulation, const Measurement& measured,
                    std::span<const int8_t> snapshot) {
  if (wants_energy) energy.push_back(measured.energy);
  if (wants_moment)
    moment.insert(moment.end(), {measured.moment.x, measured.moment.y, measured.moment.z});
  if (neighbours) correlation.push_back(measured.correlation);
  if (weights) order.push_back(measured.order);
  snapshots.insert(snapshots.end(), snapshot.begin(), snapshot.end());
  magnetisation_x.push_back(measured.magnetisation.x);
  magnetisation_y.push_back(measured.magnetisation.y);
  magnetisation_z.push_back(measured.magnetisation.z);
  attempts.push_back(simulation.clock().attempts);
  switches.push_back(simulation.clock().switches);
  magnets.push_back(simulation.parameters().magnets());
  time.push_back(simulation.clock().time);
}

}  // namespace hotspice
