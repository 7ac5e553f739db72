#include "dynamics/metropolis/short_range.hpp"

#include <algorithm>
#include <utility>

#include "physics/acceptance.hpp"
#include "support/parallel.hpp"

namespace hotspice {

void ShortRange::advance(Stepper& stepper) {
  const BatchGrid& grid = stepper.route.grid;
  const PackedBands* packed = stepper.route.packed;
  System& system = stepper.system;
  int8_t* spins = system.begin_direct_flips();
  arrays_ = system.parameter_arrays();
  const double cost = grid.capacity() * (packed != nullptr ? 2.0 : 30.0);
  const int bands = grid.y.count;
  // Batches follow so closely that workers never sleep, so threads are worthwhile at a quarter of
  // the usual cost.
  const int parts = useful_threads(system.threads(), bands, 4 * cost);
  workers_.resize(std::max<size_t>(workers_.size(), parts));
  for (Worker& worker : workers_) {
    worker.places.resize(grid.x.count);
    worker.variates.resize(grid.x.count);
    worker.spin_changes.resize(grid.basis);
  }

  while (stepper.should_go_on()) {
    const Batch batch = Batch::at(grid, stepper.clock.seed, stepper.clock.step);
    // Counting from the top of the array keeps each thread on the rows that its cache holds.
    const int topmost = grid.y.periodic ? (grid.y.cells - batch.origin_y) / (2 * grid.y.side) : 0;
    const auto run_part = [&](int part) {
      if (packed != nullptr) workers_[part].packed = packed->begin(batch, workers_[part].scratch);
      const auto first = [&](int64_t of) { return static_cast<int>(bands * of / parts); };
      for (int band = first(part); band < first(part + 1); ++band) {
        run_band(stepper, spins, batch, (band + topmost) % bands, workers_[part]);
      }
    };
    parts == 1 ? run_part(0) : run_tasks(parts, run_part);
    ++stepper.clock.step;
    ++stepper.run.updates;
    collect(stepper, parts);
    stepper.spend(cost + 100);
  }
}

void ShortRange::run_band(const Stepper& stepper, int8_t* spins, const Batch& batch, int band,
                          Worker& worker) const {
  const Extent& extent = stepper.system.extent();
  const bool record = stepper.run.request.record;
  stepper.system.kernels().member_draws(stepper.clock.seed, stepper.clock.step, band,
                                        batch.grid.x.count, worker.places.data(),
                                        worker.variates.data());
  if (const PackedBands* packed = stepper.route.packed) {
    const PackedCounts counts = packed->run(
        worker.packed, spins, batch.grid.y.start(batch.origin_y, band), worker.places.data(),
        worker.variates.data(), record ? &worker.switched : nullptr);
    worker.attempts += counts.attempts;
    worker.switches += counts.switches;
    for (int q = 0; q < extent.basis; ++q) worker.spin_changes[q] += counts.spin_change[q];
    return;
  }
  const StencilView stencil = stepper.route.stencil->view();
  for (int member = 0; member < batch.grid.x.count; ++member) {
    Site site{};
    if (!batch.locate(band, member, worker.places[member], site)) continue;
    int8_t& spin = spins[extent.index(site)];
    if (spin == 0) continue;
    ++worker.attempts;
    if (arrays_.pinned(site.row, site.column)) continue;
    const double cost = -2 * spin * *arrays_.beta.at(site.row, site.column) *
                        stencil_energy(stencil, extent, arrays_, site);
    if (!metropolis_accepts(cost, worker.variates[member])) continue;
    spin = static_cast<int8_t>(-spin);
    ++worker.switches;
    worker.spin_changes[extent.sublattice(site.column)] += int64_t{2} * spin;
    if (record) worker.switched.push_back(extent.index(site));
  }
}

void ShortRange::collect(Stepper& stepper, int workers) {
  for (int part = 0; part < workers; ++part) {
    Worker& worker = workers_[part];
    stepper.count_attempts(std::exchange(worker.attempts, 0));
    stepper.count_switches(std::exchange(worker.switches, 0));
    for (int q = 0; q < stepper.system.extent().basis; ++q) {
      stepper.system.add_to_spin_sum(q, std::exchange(worker.spin_changes[q], 0));
    }
    for (const int site : worker.switched) stepper.record(site);
    worker.switched.clear();
  }
}

}  // namespace hotspice
