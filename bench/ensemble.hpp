// A whole ensemble on the CPU or a GPU, beside the bare pass that limits its Neel dynamics.
#pragma once

#include <chrono>
#include <numeric>

#include "protocols/ensemble.hpp"
#include "protocols/protocol_set.hpp"
#include "workload.hpp"

namespace hotspice {

template <class Job>
double seconds_for(const Job& job) {
  const auto start = std::chrono::steady_clock::now();
  job();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

struct EnsembleTimes {
  int magnets;
  const char* path;
  double setup_ms;
  double event_ns;  ///< wall time over the events, or Metropolis attempts, of all members
  double pass_ns;   ///< of the 32-bit pass alone, on one thread; 0 where the path has none
};

/// An engine with the lattice, the parameters and the magnetostatics of a workload.
inline std::unique_ptr<Engine> engine_of(const Workload& workload) {
  Simulation built = workload.make();
  const System& system = built.system();
  const Extent extent = system.extent();
  Grid grid{extent.cells_y, extent.row_length(),           std::vector<int>(extent.sites()), 1,
            extent.basis,   std::vector<int>(extent.basis)};
  std::iota(grid.indices.begin(), grid.indices.end(), 0);
  std::iota(grid.cell_indices.begin(), grid.cell_indices.end(), 0);
  auto engine = std::make_unique<Engine>(system.shared_lattice(), std::move(grid), system.spins(),
                                         workload.seed);
  engine->set_parameter(Parameter::kMoment, workload.moment());
  engine->set_parameter(Parameter::kAnisotropy, workload.barrier * kThermalEnergy);
  engine->set_parameter(Parameter::kTemperature, kRoomTemperature);
  engine->set_term({"zeeman", TermKind::kZeeman, {0.0, 0.0, 0.0}}, nullptr);
  engine->set_rho(workload.rho);
  engine->simulation().system() = System(system);  // for its instruction set, threads and terms
  return engine;
}

/// The time [ns] of one pass that adds a switch and bounds all rates, with no choice before it.
inline double bare_pass_ns(const System& system) {
  const int components = system.barrier_components();
  const CompactTable& table = *system.coupling()->compact_table(components);
  const auto groups = static_cast<int>(table.group_offsets().size());
  const size_t slots = static_cast<size_t>(groups + kBlockGroups) * kGroupSlots;
  PaddedVector<int32_t> along(slots), across(slots), logs(slots);
  PaddedVector<float> base(slots), slope(slots), block_sums(slots);
  const SmallArrays arrays{groups,
                           table.group_offsets().data(),
                           {along.data(), components == 2 ? across.data() : nullptr},
                           base.data(),
                           slope.data(),
                           {},
                           1,
                           0,
                           {},
                           logs.data(),
                           block_sums.data()};
  SmallSums sums{.bias = 127 << kLogBits};
  const int repeats = 1 + 200'000'000 / (system.extent().sites() + 500);
  return 1e9 / repeats * seconds_for([&] {
           for (int repeat = 0; repeat < repeats; ++repeat) {
             const Site site = system.extent().site(repeat % 1000 * 37 % system.extent().sites());
             const SmallSwitch change{
                 {table.from(site, kAlong), table.from(site, kAcross)}, 1, table.slot(site)};
             system.kernels().small_neel.pass(arrays, &change, sums);
           }
         });
}

/// Runs `members` samples with 5% of disorder for about `seconds`, uploads and downloads included.
/// `device` is cpu, cuda or auto.
inline EnsembleTimes measure_ensemble(const Workload& workload, Method method, size_t members,
                                      const std::string& device, double seconds) {
  const std::unique_ptr<Engine> engine = engine_of(workload);
  if (device != "cpu")
    engine->set_device(device, [=] { return make_cuda_device(0, device == "cuda"); });
  const System& system = engine->simulation().system();
  std::unique_ptr<Ensemble> ensemble;
  const double setup = seconds_for([&] {
    ensemble = std::make_unique<Ensemble>(*engine, members, workload.seed);
    ensemble->for_each(15, [](Member& member, size_t) { member.draw_disorder(0.05, 0); });
  });
  const Request request = engine->accept({.request = {.method = method}});
  const auto run = [&](double steps) {
    const auto schedule = std::make_shared<Schedule>(Schedule{{kInfinity}, {steps}, {0}});
    ProtocolSet set(*engine, ensemble->samples(), Protocol(request, schedule, {}));
    return seconds_for([&] {
      while (!set.advance(1)) {
      }
    });
  };
  run(0.1);  // This builds and uploads the tables.
  double steps = 1, taken = run(steps);
  while (taken < seconds / 2)
    taken = run(steps = std::ceil(steps * std::min(seconds / taken, 30.0)));
  const Path path = (*ensemble)[0].simulation().last_path().value_or(PathReport{}).path;
  return {system.magnets(), name_of(path), 1e3 * setup,
          1e9 * taken / steps / system.magnets() / static_cast<double>(members),
          path == Path::kSmallArray ? bare_pass_ns(system) : 0};
}

}  // namespace hotspice
