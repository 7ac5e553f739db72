// Scattered magnets, whose fields come from meshes, against direct sums.
#include "direct_sums.hpp"
#include "field/energies.hpp"
#include "harness.hpp"

namespace hotspice::testing {
namespace {

std::vector<Workload> scattered_workloads() {
  std::vector<Workload> all;
  for (const Boundary boundary : {Boundary::kOpen, Boundary::kPeriodic}) {
    for (int kind = 0; kind < 5; ++kind) {
      Workload workload{.lattice = kind == 0 ? "oop-triangle" : "pinwheel",
                        .cells_x = 21,
                        .cells_y = kind == 0 ? 11 : 18,
                        .boundary = boundary,
                        .vacancies = 0.03 * kind,
                        .scatter = 1e-7,
                        .threads = 1 + kind % 2,
                        .seed = all.size() + 1};
      workload.simd = usable_kernels()[workload.seed % usable_kernels().size()]->name;
      if (kind % 2 == 0) workload.model.inertia = 1e-14;
      if (kind == 2) workload.offset = 2e-7;
      if (kind == 2 || kind == 3) workload.tilt = 0.5;
      if (kind == 3) workload.model.lengths.assign(size_t{2} * 21 * 18, 3e-7);
      if (kind == 4) workload.model.cutoff = 3.1e-6;
      all.push_back(workload);
    }
  }
  return all;
}

TEST(scattered_energies_follow_switches_on_every_path) {
  for (const Workload& workload : scattered_workloads()) {
    Simulation simulation = workload.make();
    System& system = simulation.system();
    make_uneven(system, workload);
    for (const Path path : {Path::kEager, Path::kDeferred, Path::kRanked}) {
      system.set_path(path);
      simulation.complete({.method = Method::kMetropolis, .attempts = 200});
      simulation.complete({.method = Method::kNeel, .attempts = 60});
    }
    CHECK(simulation.complete({.method = Method::kDescent}).switches > 0);
    std::vector<double> energies(system.extent().sites());
    for (const int component : {kAlong, kAcross}) {
      site_energies(system, Term::kAll, component, energies);
      const std::vector<double> expected = direct_energies(system, workload, component);
      for (size_t i = 0; i < energies.size(); ++i)
        CHECK_NEAR(energies[i], expected[i], 1e-7 * 2 * workload.coupling * kThermalEnergy);
    }
  }
}

TEST(what_scattered_magnets_are_owed_never_exceeds_its_bound) {
  for (Workload workload : scattered_workloads()) {
    if (std::isfinite(workload.model.cutoff)) continue;
    if (workload.boundary == Boundary::kPeriodic && workload.seed % 2 == 0)
      workload.boundary = Boundary::kEwald;
    Simulation simulation = workload.make();
    System& system = simulation.system();
    const int sites = system.extent().sites();
    const int components = system.lattice().in_plane() ? 2 : 1;
    // One switch alone is the sharpest test of the bound.
    for (const int flips : {1, 60}) {
      StrayField& stray = system.stray();
      system.make_exact(components);
      stray.configure(static_cast<int>(workload.seed % 3) + 1, components, system.spin_state());
      for (int flip = 0, done = 0; done < flips; ++flip) {
        const int index = flip % 2 == 0 ? flip * 37 % sites : flip % 7;
        if (system.spins()[index] == 0) continue;
        system.flip({0, index});
        ++done;
      }
      CHECK(stray.owes());
      System fresh = system;
      fresh.forget_fields();
      fresh.make_exact(components);
      const double error = 1e-7 * 2 * workload.coupling * kThermalEnergy / workload.moment();
      for (int index = 0; index < sites; ++index) {
        const Vector2 owed = stray.owed({0, index}, components);
        for (int component = 0; component < components; ++component) {
          const double sum = component == kAlong ? owed.x : owed.y;
          CHECK_NEAR(sum, fresh.stray().values(component)[index] - stray.values(component)[index],
                     error);
          CHECK(std::abs(sum) <= stray.bound({0, index}));
        }
        CHECK(stray.bound({0, index}) <= stray.largest_bound());
      }
    }
  }
}

}  // namespace
}  // namespace hotspice::testing
