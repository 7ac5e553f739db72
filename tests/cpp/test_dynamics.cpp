// Every fast path against the plain one, draw for draw. Statistics are tested from Python.
#include <set>

#include "direct_sums.hpp"
#include "harness.hpp"
#include "protocols/tempering.hpp"

namespace hotspice::testing {
namespace {

void check_same_state(Simulation& a, Simulation& b) {
  CHECK(a.system().spins() == b.system().spins());
  CHECK(a.clock().attempts == b.clock().attempts && a.clock().switches == b.clock().switches);
  CHECK(a.clock().switches > 0 && a.clock().step == b.clock().step);
  CHECK(norm(a.magnetisation() - b.magnetisation()) == 0);
}

/// Checks that a run that prefers `path` equals the eager one, and returns the path that it took.
Path check_follows_eager(const Workload& workload, bool uneven, PathPreference path,
                         const Request& request) {
  Simulation fast = workload.make();
  Simulation eager = workload.make();
  fast.system().set_preference(path);
  eager.system().set_preference(PathPreference::kEager);
  for (Simulation* simulation : {&fast, &eager}) {
    if (uneven) make_uneven(simulation->system(), workload);
    if (!uneven) Workload::apply(simulation->system(), 0.3 * kThermalEnergy / workload.moment(), 0);
    simulation->complete(request);
  }
  check_same_state(fast, eager);
  CHECK_NEAR(fast.clock().time, eager.clock().time, 1e-9 * eager.clock().time);
  CHECK(path_of(eager) == Path::kEager && path_of(fast) != Path::kEager);
  return path_of(fast);
}

TEST(deferred_metropolis_follows_the_eager_trajectory) {
  for (const Workload& workload : varied_workloads(24)) {
    const bool single = workload.seed % 2 == 0;
    const bool timed = workload.seed % 3 == 1;
    check_follows_eager(workload, true, PathPreference::kDeferred,
                        {.method = Method::kMetropolis,
                         .attempts = 6000,
                         .tolerance = 1,
                         .single = single,
                         .timed = timed});
  }
}

TEST(short_range_batches_follow_the_eager_trajectory) {
  for (const Kernels* kernels : usable_kernels()) {
    std::set<Path> taken;
    for (Workload workload : varied_workloads(37)) {
      workload.simd = kernels->name;
      workload.exchange = 0.4;
      if (workload.model.cutoff == kInfinity) workload.coupling = 0;
      const double distance = workload.coupling > 0 ? 3 * kLatticeParameter : 0;
      for (const bool uneven : {false, true}) {
        taken.insert(check_follows_eager(
            workload, uneven, PathPreference::kAutomatic,
            {.method = Method::kMetropolis, .attempts = 5000, .distance = distance}));
      }
    }
    CHECK(taken.contains(Path::kPacked) && taken.contains(Path::kShortRange));
  }
}

TEST(threads_do_not_change_a_run) {
  for (const double coupling : {0.0, 0.4}) {
    const int cells = coupling > 0 ? 300 : 700;
    Workload workload{.cells_x = cells, .cells_y = cells, .coupling = coupling, .exchange = 0.3};
    Simulation alone = workload.make();
    workload.threads = 3;
    Simulation shared = workload.make();
    for (Simulation* simulation : {&alone, &shared}) {
      simulation->complete({.method = Method::kMetropolis, .attempts = 60000});
      simulation->complete({.method = Method::kNeel, .attempts = 3000});
    }
    check_same_state(alone, shared);
    CHECK(alone.clock().time == shared.clock().time && alone.energy() == shared.energy());
  }
}

TEST(descents_end_in_a_local_minimum) {
  for (const Workload& workload : varied_workloads(8)) {
    for (const Method method : {Method::kSteepestDescent, Method::kDescent}) {
      Simulation simulation = workload.make();
      simulation.system().set_preference(PathPreference::kDeferred);
      const System& system = simulation.system();
      const PaddedVector<int8_t> before = system.spins();
      CHECK(simulation.complete({.method = method}).switches > 0);
      const std::vector<double> energies = direct_energies(system, workload, kAlong);
      for (int index = 0; index < system.extent().sites(); ++index) {
        CHECK(system.pinned(system.extent().site(index)) ? system.spins()[index] == before[index]
                                                         : energies[index] < 1e-9 * kThermalEnergy);
      }
    }
  }
}

TEST(clusters_keep_the_sums_of_spins) {
  for (Workload workload : varied_workloads(7)) {
    workload.coupling = workload.listed = workload.pinned = 0;
    workload.exchange = -0.5;
    Simulation simulation = workload.make();
    CHECK(simulation.complete({.method = Method::kWolff, .updates = 50}).switches >= 50);
    Simulation copy = workload.make();
    copy.system().set_spins(simulation.system().spins());
    CHECK_NEAR(norm(simulation.magnetisation() - copy.magnetisation()), 0, 1e-14);
    CHECK_NEAR(simulation.energy(), direct_total_energy(simulation.system(), workload),
               1e-9 * kThermalEnergy);
  }
}

TEST(tempering_with_loops_records_the_energies_of_its_replicas) {
  const Workload workload{.lattice = "square",
                          .cells_x = 4,
                          .cells_y = 4,
                          .coupling = 0.1,
                          .exchange = 0.1,
                          .threads = 2};
  Simulation origin = workload.make();
  std::vector<int> heads;
  std::vector<int> tails;
  for (int cell = 0; cell < 16; ++cell) {
    heads.insert(heads.end(), {cell / 4 * 4 + (cell + 1) % 4, (cell + 4) % 16});
    tails.insert(tails.end(), {cell, cell});
  }
  origin.loops().set_vertices(heads, tails);
  Tempering tempering(
      origin, {200, 250, 300},
      {{.method = Method::kMetropolis, .attempts = 400}, {.method = Method::kLoops, .updates = 10}},
      {}, 40);
  for (Slice slice; !tempering.advance(40, slice);) slice = Slice();
  CHECK(tempering.swaps_made()[0] > 0 && tempering.swaps_tried()[1] == 20);
  for (const Record& record : tempering.records()) {
    origin.system().set_spins(record.snapshots);
    CHECK_NEAR(record.energy.back(), direct_total_energy(origin.system(), workload),
               1e-9 * kThermalEnergy);
  }
}

}  // namespace
}  // namespace hotspice::testing
