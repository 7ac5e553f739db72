// Ensembles that run one protocol, on the CPU or on a GPU.
#pragma once

#include "direct_sums.hpp"
#include "ensemble.hpp"
#include "harness.hpp"

namespace hotspice::testing {

enum class Where : uint8_t { kCpu, kGpu, kFaster };

struct EnsembleRun {
  EnsembleRun(const Workload& workload, size_t size, Where where) : engine(engine_of(workload)) {
    if (where != Where::kCpu) {
      if (!cuda_obstacle().empty()) throw Skipped{cuda_obstacle()};
      engine->set_device("cuda", [=] { return make_cuda_device(0, where == Where::kGpu); });
    }
    ensemble = std::make_unique<Ensemble>(*engine, size, workload.seed);
  }

  EnsembleRun& with_disorder(double barriers, double moments) {
    ensemble->for_each(0, [&](Member& member, size_t) { member.draw_disorder(barriers, moments); });
    return *this;
  }

  ProtocolSet& begin(const Request& request, Schedule schedule, const Record& record = {}) {
    set = std::make_unique<ProtocolSet>(
        *engine, ensemble->samples(),
        Protocol(request, std::make_shared<Schedule>(std::move(schedule)), record));
    return *set;
  }

  const std::vector<Protocol>& run(const Request& request, Schedule schedule,
                                   const Record& record = {}) {
    const size_t points = schedule.size();
    for (begin(request, std::move(schedule), record); !set->advance(points);) {
    }
    set->close();
    return set->protocols();
  }

  Simulation& operator[](size_t member) const { return (*ensemble)[member].simulation(); }

  /// A record of everything.
  Record full_record() const {
    const System& system = engine->simulation().parameters();
    std::vector<double> weights(system.extent().sites());
    for (size_t site = 0; site < weights.size(); ++site) weights[site] = std::sin(site);
    Record record;
    record.wants_energy = record.wants_moment = true;
    record.neighbours =
        std::make_shared<Neighbours>(system.lattice(), system.lattice().shell_bonds(1));
    record.weights = std::make_shared<std::vector<double>>(weights);
    return record;
  }

  std::unique_ptr<Engine> engine;
  std::unique_ptr<Ensemble> ensemble;
  std::unique_ptr<ProtocolSet> set;
};

/// One point with these limits [s; attempts per magnet].
inline Schedule one_point(double duration, double steps) { return {{duration}, {steps}, {1}}; }

/// Fields, temperatures and scales that change, stay and return, with a snapshot at most points.
inline Schedule varied_schedule(const Workload& workload, double steps) {
  const double field = kThermalEnergy / workload.moment();
  const double time = 1e-10 * std::exp(workload.barrier) * steps / 4;
  return {.durations = {kInfinity, time, kInfinity, 0, time, kInfinity},
          .steps = {steps, steps, steps, steps, steps, steps},
          .snapshots = {1, 0, 1, 1, 1, 1},
          .magnitudes = {0, 0.3 * field, 0.3 * field, field, -field, 0},
          .angles = {0, 0.5, 0.5, 1, 2, 0},
          .temperatures = {300, 250, 250, 250, 400, 300},
          .scales = {0.9, 0.9, 0.9, 0, 1.1, 1},
          .averages_moment = true};
}

inline bool same_sites(const std::vector<Event>& a, const std::vector<Event>& b) {
  return std::ranges::equal(a, b, {}, &Event::site, &Event::site);
}

}  // namespace hotspice::testing
