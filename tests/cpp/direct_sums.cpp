#include "direct_sums.hpp"

namespace hotspice::testing {
namespace {

/// Calls visit(target, source, separation) for every pair of sites, and image within the box.
template <class Visit>
void for_each_pair(const Lattice& lattice, const Visit& visit) {
  const Extent& extent = lattice.extent;
  std::vector<Vector2> positions;
  for (int index = 0; index < extent.sites(); ++index) {
    const Site site = extent.site(index);
    const int cell = site.column / extent.basis;
    const Vector2 inner = lattice.positions[index % extent.basis];
    positions.push_back({cell * lattice.period.x + inner.x, site.row * lattice.period.y + inner.y});
  }
  const int images = extent.periodic ? 1 : 0;
  for (int target = 0; target < extent.sites(); ++target) {
    for (int source = 0; source < extent.sites(); ++source) {
      for (int ny = -images; ny <= images && source != target; ++ny) {
        for (int nx = -images; nx <= images; ++nx) {
          const Vector2 r{positions[target].x - positions[source].x + nx * lattice.box().x,
                          positions[target].y - positions[source].y + ny * lattice.box().y};
          if (lattice.within_box(r)) visit(target, source, r);
        }
      }
    }
  }
}

}  // namespace

std::vector<double> direct_stray_field(const System& system, const PairModel& model,
                                       int component) {
  const Extent& extent = system.extent();
  std::vector<double> field(extent.sites(), 0.0);
  if (system.coupling() == nullptr || (component == kAcross && !system.lattice().in_plane()))
    return field;
  for_each_pair(system.lattice(), [&](int target, int source, Vector2 r) {
    const PairLaw law(system.lattice(), model, target % extent.basis, component,
                      source % extent.basis);
    field[target] += law(r) * system.spins()[source] * system.moment()[extent.site(source)];
  });
  return field;
}

std::vector<double> direct_energies(const System& system, const Workload& workload, int component) {
  const Lattice& lattice = system.lattice();
  const Extent& extent = system.extent();
  std::vector<double> energies = direct_stray_field(system, workload.model, component);
  for (int index = 0; index < extent.sites(); ++index) {
    const Site site = extent.site(index);
    energies[index] = system.spins()[index] * system.moment()[site] *
                      (energies[index] - system.applied(component)[site]);
  }
  for (const auto& [site, other, energy] : workload.listed_entries(extent.sites()))
    energies[site] += energy[component] * system.spins()[site] * system.spins()[other];
  if (workload.exchange == 0) return energies;
  const Vector2 nearest = lattice.separation(lattice.shell_bonds(1).front());
  for_each_pair(lattice, [&](int target, int source, Vector2 r) {
    if (dot(r, r) > 1.001 * dot(nearest, nearest)) return;
    energies[target] -= system.exchange() * system.spins()[target] * system.spins()[source] *
                        lattice.cosine(target % extent.basis, component, source % extent.basis);
  });
  return energies;
}

double direct_total_energy(const System& system, const Workload& workload) {
  const std::vector<double> energies = direct_energies(system, workload, kAlong);
  double total = 0;
  for (int index = 0; index < system.extent().sites(); ++index) {
    const Site site = system.extent().site(index);
    total += 0.5 * (energies[index] -
                    system.spins()[index] * system.moment()[site] * system.applied(kAlong)[site]);
  }
  return total;
}

std::vector<double> direct_rates(const System& system, const Workload& workload) {
  const std::vector<double> along = direct_energies(system, workload, kAlong);
  const std::vector<double> across = direct_energies(system, workload, kAcross);
  const double rho = system.lattice().in_plane() ? workload.rho : 0;
  std::vector<double> rates(along.size(), 0.0);
  for (int index = 0; index < system.extent().sites(); ++index) {
    const Site site = system.extent().site(index);
    for (const double sign : {-1, 1}) {
      const double mean = system.anisotropy()[site] + sign * rho * across[index] - along[index];
      const double cost = -2 * along[index];
      double barrier = std::max(mean, cost);
      const VanishedBarrier vanished = system.barrier_model().vanished;
      if (vanished == VanishedBarrier::kBalanced) barrier = std::max(barrier, 0.0);
      if (vanished == VanishedBarrier::kPaper)
        barrier = std::abs(along[index]) < mean + along[index] ? mean : cost;
      rates[index] += std::abs(system.spins()[index]) * 0.5 * system.highest_frequency() *
                      std::exp2(system.log_frequency()[site]) *
                      std::exp(-barrier * system.beta()[site]);
    }
  }
  return rates;
}

std::vector<Workload> varied_workloads(int cells) {
  std::vector<Workload> workloads;
  for (const char* name : {"oop-square", "oop-triangle", "square", "pinwheel", "kagome"}) {
    for (const Boundary boundary : {Boundary::kOpen, Boundary::kPeriodic}) {
      const auto turn = static_cast<int>(workloads.size());
      Workload& workload =
          workloads.emplace_back(Workload{.lattice = name, .boundary = boundary, .barrier = 4});
      const auto made = workload.make_lattice();
      const Lattice& lattice = *made;
      const int side = lattice.extent.basis > 2 ? cells / 2 + 1 : cells;
      workload.cells_x = side + turn % 3;
      workload.cells_y = side + 1 - turn % 2;
      workload.seed = turn;
      workload.coupling = lattice.in_plane() ? 0.05 : 0.3;
      workload.exchange = turn % 3 == 0 ? 0.2 : 0;
      workload.vacancies = turn % 4 < 2 ? 0.1 : 0;
      if (turn % 4 == 1) workload.model.inertia = 1e-14;
      if (turn == 2 || turn == 7) workload.model.cutoff = 1.6 * kLatticeParameter;
      if (turn == 4 || turn == 9) {
        workload.model.lengths.assign(lattice.extent.basis, 3e-7);
        workload.model.test_length = 1e-7;
      }
    }
  }
  for (const size_t copied : {4, 5, 7, 0}) {
    Workload workload = workloads[copied];
    workload.seed = workloads.size();
    if (copied > 0) workload.offset = 0.1 * kLatticeParameter;
    if (copied == 4 || copied == 5) workload.tilt = copied == 4 ? 0.4 : kPi / 2;
    if (copied != 7) workload.listed = 0.3;
    if (copied != 5) workload.pinned = 0.2;
    workloads.push_back(workload);
  }
  return workloads;
}

void make_uneven(System& system, const Workload& workload) {
  std::vector<double> moments;
  std::vector<double> temperatures;
  for (int site = 0; site < system.extent().sites(); ++site) {
    moments.push_back(workload.moment() * (1 + 0.3 * std::sin(site)));
    temperatures.push_back(kRoomTemperature * (1 + 0.2 * std::cos(3 * site)));
  }
  system.set_moment(moments);
  system.set_temperature(temperatures);
  const double field = 0.2 * kThermalEnergy / workload.moment();
  Workload::apply(system, field, -field / 2);
}

}  // namespace hotspice::testing
