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
    for (const PathPreference path :
         {PathPreference::kEager, PathPreference::kDeferred, PathPreference::kRanked}) {
      system.set_preference(path);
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

TEST(residuals_of_scattered_magnets_never_exceed_their_bound) {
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
      CHECK(stray.has_pending());
      System fresh = system;
      fresh.forget_fields();
      fresh.make_exact(components);
      const double error = 1e-7 * 2 * workload.coupling * kThermalEnergy / workload.moment();
      for (int index = 0; index < sites; ++index) {
        const Vector2 residual = stray.residual({0, index}, components);
        for (int component = 0; component < components; ++component) {
          const double sum = component == kAlong ? residual.x : residual.y;
          CHECK_NEAR(sum, fresh.stray().values(component)[index] - stray.values(component)[index],
                     error);
          CHECK(std::abs(sum) <= stray.bound({0, index}));
        }
        CHECK(stray.bound({0, index}) <= stray.largest_bound());
      }
    }
  }
}

TEST(a_flush_forgets_the_windows_of_switches_that_cancelled) {
  const Workload workload = scattered_workloads()[1];
  Simulation simulation = workload.make();
  System& system = simulation.system();
  std::vector<int> magnets;
  for (int index = 0; magnets.size() < 3; index += 50) {
    if (system.spins()[index] != 0) magnets.push_back(index);
  }
  std::vector<double> values(system.extent().sites(), workload.moment());
  values[magnets[0]] = 0;
  system.set_moment(values);
  for (const int cancelled : {magnets[0], magnets[1]}) {
    system.stray().configure(2, 2, system.spin_state());
    system.flip({0, cancelled});
    system.flip({0, cancelled});
    std::vector<int8_t> reversed(system.spins().begin(), system.spins().end());
    for (int8_t& spin : reversed) spin = static_cast<int8_t>(-spin);
    system.set_spins(reversed);
    system.stray().configure(2, 2, system.spin_state());
    system.flip({0, magnets[2]});
    CHECK(system.stray().has_pending());
    for (const int component : {kAlong, kAcross}) {
      site_energies(system, Term::kAll, component, values);
      const std::vector<double> expected = direct_energies(system, workload, component);
      for (size_t i = 0; i < values.size(); ++i)
        CHECK_NEAR(values[i], expected[i], 1e-7 * 2 * workload.coupling * kThermalEnergy);
    }
  }
}

TEST(the_tree_finds_all_near_sites_and_the_nodes_above_a_leaf) {
  for (const int count : {1, 16, 17, 100, 1234}) {
    std::vector<Vector3> points;
    for (int number = 0; number < count; ++number) {
      const RandomWords words = draw(1, Purpose::kShift, number);
      points.push_back({open_unit(words.a, 0), open_unit(words.b, 0), 0});
    }
    const SiteTree tree(points, {1, kInfinity});
    for (int leaf = 0; leaf < tree.leaves(); ++leaf) {
      std::vector<int> above;
      tree.for_each_above(leaf, [&](int node) { above.push_back(node); });
      CHECK(above.front() == 0 && above.back() == tree.node_of_leaf(leaf));
      for (size_t k = 1; k < above.size(); ++k)
        CHECK(tree.nodes()[above[k]].parent == above[k - 1]);
    }
    const Vector3 centre{0.05, 0.4, 0};
    const int first = tree.leaves() / 3 * SiteTree::kLeaf;
    const int last = (tree.leaves() - tree.leaves() / 4) * SiteTree::kLeaf;
    for (const int whole : {SiteTree::kLeaf, 64}) {
      std::vector<int> visits(count, 0);
      const auto visit = [&](int begin, int end) {
        for (int site = begin; site < end; ++site) ++visits[site];
      };
      tree.for_each_range({centre, {}}, 0.4, visit, first, last, whole);
      for (int site = 0; site < count; ++site) {
        const bool within = site >= first && site < last;
        const bool near = norm(tree.shortest(points[tree.order()[site]] - centre)) <= 0.4;
        CHECK(visits[site] <= (within ? 1 : 0) && visits[site] >= (within && near ? 1 : 0));
      }
    }
  }
}

}  // namespace
}  // namespace hotspice::testing
