// Stored fields against direct sums.
#include <array>

#include "direct_sums.hpp"
#include "field/energies.hpp"
#include "field/fft/convolution.hpp"
#include "harness.hpp"

namespace hotspice::testing {
namespace {

TEST(transforms_equal_direct_convolution_at_any_size) {
  for (const Kernels* kernels : usable_kernels()) {
    for (const auto& [cells_x, cells_y] :
         {std::pair{1, 1}, {2, 3}, {7, 1}, {1, 13}, {15, 8}, {17, 10}, {250, 2}}) {
      for (const Boundary boundary : {Boundary::kOpen, Boundary::kPeriodic}) {
        const Workload workload{
            .lattice = "pinwheel", .cells_x = cells_x, .cells_y = cells_y, .boundary = boundary};
        Simulation simulation = workload.make();
        const System& system = simulation.system();
        const Convolution convolution(system.extent(), *kernels);
        const auto spectrum = convolution.spectrum_of(
            [&](int source, int dy) { return system.coupling()->table(kAcross).at(source, dy, 0); },
            2);
        PaddedVector<double> field(system.spins().begin(), system.spins().end());
        PaddedVector<double> work;
        convolution.apply(field.data(), std::array{&spectrum}, std::array{field.data()}, work, 2);
        const std::vector<double> expected = direct_stray_field(system, workload.model, kAcross);
        for (size_t i = 0; i < field.size(); ++i) {
          CHECK_NEAR(field[i] * workload.moment(), expected[i],
                     1e-12 * kThermalEnergy / workload.moment());
        }
      }
    }
  }
}

TEST(energies_follow_switches_on_every_path) {
  for (Workload workload : varied_workloads(9)) {
    for (const PathPreference path : {PathPreference::kEager, PathPreference::kDeferred}) {
      workload.simd = usable_kernels()[workload.seed % usable_kernels().size()]->name;
      Simulation simulation = workload.make();
      System& system = simulation.system();
      make_uneven(system, workload);
      system.set_preference(path);
      simulation.complete({.method = Method::kMetropolis, .attempts = 500});
      simulation.complete({.method = Method::kNeel, .attempts = 300});
      std::vector<double> energies(system.extent().sites());
      for (const int component : {kAlong, kAcross}) {
        site_energies(system, Term::kAll, component, energies);
        const std::vector<double> expected = direct_energies(system, workload, component);
        for (size_t i = 0; i < energies.size(); ++i)
          CHECK_NEAR(energies[i], expected[i], 1e-11 * kThermalEnergy);
      }
      CHECK_NEAR(simulation.energy(), direct_total_energy(system, workload), 1e-9 * kThermalEnergy);
    }
  }
}

/// Flips random magnets, some of them in a tight cluster and some twice.
void flip_at_random(System& system, uint64_t seed, int count) {
  const Extent& extent = system.extent();
  for (int flip = 0; flip < count; ++flip) {
    const RandomWords words = draw(seed, Purpose::kSingle, flip);
    const Site site =
        flip % 2 == 0 ? single_site(extent, words) : Site{below(words.a, 3), below(words.b, 3)};
    if (system.spins()[extent.index(site)] != 0) system.flip(site);
  }
}

TEST(residuals_never_exceed_their_bound) {
  for (const int cells : {9, 22, 70}) {
    for (Workload workload : varied_workloads(cells)) {
      workload.simd = usable_kernels()[workload.seed % usable_kernels().size()]->name;
      Simulation simulation = workload.make();
      System& system = simulation.system();
      make_uneven(system, workload);
      const int components = system.lattice().in_plane() ? 2 : 1;
      const int reach = static_cast<int>(workload.seed % 3) + 1;
      // One switch alone is the sharpest test of the bound.
      for (const int flips : {1, 60}) {
        StrayField& stray = system.stray();
        system.make_exact(components);
        stray.configure(reach, components, system.spin_state());
        flip_at_random(system, workload.seed + flips, flips);
        System fresh = system;
        fresh.forget_fields();
        fresh.make_exact(components);
        const double rounding = 1e-12 * kThermalEnergy / workload.moment();
        for (int index = 0; index < system.extent().sites(); ++index) {
          const Site site = system.extent().site(index);
          for (int component = 0; component < components; ++component) {
            const double missing =
                fresh.stray().values(component)[index] - stray.values(component)[index];
            const Vector2 residual = stray.residual(site, component + 1);
            CHECK_NEAR(component == kAlong ? residual.x : residual.y, missing, rounding);
            CHECK(std::abs(missing) <= (stray.has_pending() ? stray.bound(site) : 0) + rounding);
          }
          CHECK(!stray.has_pending() || stray.bound(site) <= stray.largest_bound());
        }
      }
    }
  }
}

TEST(infinite_sums_give_the_known_lattice_constants) {
  for (const int cells : {2, 6, 40}) {
    const Workload workload{
        .cells_x = cells, .cells_y = cells + 2, .boundary = Boundary::kEwald, .coupling = 1};
    Simulation simulation = workload.make();
    std::vector<int8_t> spins(simulation.system().spins().size(), 1);
    const double per_magnet = 2 / kThermalEnergy / static_cast<double>(spins.size());
    simulation.system().set_spins(spins);
    CHECK_NEAR(simulation.energy() * per_magnet, 9.0336216831, 1e-9);
    for (size_t i = 0; i < spins.size(); ++i) spins[i] = (i / cells + i % cells) % 2 == 0 ? 1 : -1;
    simulation.system().set_spins(spins);
    CHECK_NEAR(simulation.energy() * per_magnet, -2.6458865323, 1e-9);
  }
}

}  // namespace
}  // namespace hotspice::testing
