// CUDA kernels with one thread per site: the direct update of the stored sums after switches,
// sums_i += sum_j K_ij change_j, and the reductions that give the total energy and spin.
#pragma once

#include "collectives.hpp"
#include "model.hpp"

namespace hotspice::cuda {

/// Adds the fields of some pending switches, with the whole table. The list passes through shared
/// memory a tile at a time, and each stored field is read and written once.
struct FollowSwitches {
  struct Shared {
    Switch tile[kBlockThreads];
    double sums[2][kBlockThreads];
  };

  Step step;
  int begin, end;  ///< in the list, which may be shorter

  DEVICE void operator()(const ThreadBlock& block, Shared& shared) const {
    const Model& model = step.model;
    const int pending = smaller(step.control->pending, end);
    const int threads = threads_in_block(block.index(), model.extent.sites());
    for (int first = begin; first < pending; first += kBlockThreads) {
      const int count = smaller(kBlockThreads, pending - first);
      block.each(count, [&](int thread) { shared.tile[thread] = step.switches[first + thread]; });
      block.each(threads, [&](int thread) {
        const int index = block.index() * kBlockThreads + thread;
        const int64_t offset = model.table_offset(model.extent.site(index));
        for (int component = 0; component < model.components; ++component) {
          const double* table = model.tables[component];
          double sum = first == begin ? 0 : shared.sums[component][thread];
          for (int i = 0; i < count; ++i)
            sum += shared.tile[i].change * table[shared.tile[i].key + offset];
          shared.sums[component][thread] = sum;
          if (first + count == pending) model.stray[component][index] += sum;
        }
      });
    }
  }
};

struct Totals {
  Vector3 spin;
  double energy;

  DEVICE Totals operator+(const Totals& other) const {
    return {spin + other.spin, energy + other.energy};
  }
};

struct SumSites {
  using Shared = Totals[kBlockThreads];

  Model model;
  const Vector3* axes;
  Totals* block_totals;

  DEVICE void operator()(const ThreadBlock& block, Shared& shared) const {
    const int threads = threads_in_block(block.index(), model.extent.sites());
    block.each(threads, [&](int thread) {
      const int index = block.index() * kBlockThreads + thread;
      const Site site = model.extent.site(index);
      const double spin = model.spins[index];
      shared[thread] = {axes[model.extent.sublattice(site.column)] * spin,
                        spin * model.energy_share(site, model.energy(kAlong, site))};
    });
    const Totals totals = reduce_sum(block, shared, threads);
    block.each(1, [&](int /*thread*/) { block_totals[block.index()] = totals; });
  }
};

/// Adds up the results of SumSites on one block, and leaves the grand total in the first entry.
struct SumBlocks {
  using Shared = Totals[kBlockThreads];

  Totals* block_totals;
  int blocks;

  DEVICE void operator()(const ThreadBlock& block, Shared& shared) const {
    const int threads = smaller(kBlockThreads, blocks);
    block.each(threads, [&](int thread) {
      Totals sum{};
      for (int i = thread; i < blocks; i += kBlockThreads) sum = sum + block_totals[i];
      shared[thread] = sum;
    });
    const Totals totals = reduce_sum(block, shared, threads);
    block.each(1, [&](int /*thread*/) { block_totals[0] = totals; });
  }
};

}  // namespace hotspice::cuda
