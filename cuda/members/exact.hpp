// A member's stray field in double precision, for what the 32-bit filter cannot decide, and for its
// total energy. The sums follow the spins only when they are asked for.
#pragma once

#include "job.hpp"

namespace hotspice::cuda {

/// One component of the sums of K s mu [T], with the spins that they hold; at first those are 0.
class ExactSums {
 public:
  DEVICE ExactSums(const Block& block, int component)
      : block_(block), model_(block.shared.model), component_(component) {}

  DEVICE double* sums() const {
    return block_.own(block_.job.exact_sums, 2 * block_.sites()) + component_ * block_.sites();
  }
  DEVICE int8_t* seen() const {
    return block_.own(block_.job.seen, 2 * block_.sites()) + component_ * block_.sites();
  }

  /// E or E_perp [J] of the state s = +1 at `site`, where the sum is `sum`.
  DEVICE double energy(Site site, double sum) const {
    return model_.energy(component_, site) + *model_.arrays.moment.at(site.row, site.column) * sum;
  }

  /// One warp finds the present sum at one site, and stores nothing.
  DEVICE double sum_by_warp(Site site) const {
    if (!exists()) return 0;
    double sum = 0;
    NOT_UNROLLED
    for (int index = lane_index(); index < block_.sites(); index += kWarp) {
      if (model_.spins[index] == seen()[index]) continue;
      const Switch source = missing(index);
      sum += source.change * model_.tables[component_][source.key + model_.table_offset(site)];
    }
    return warp_sum(sum) + sums()[model_.extent.index(site)];
  }

  /// The block adds the missing switches while the budget lasts. Returns whether all are in.
  DEVICE bool catch_up() const {
    MemberShared& shared = block_.shared;
    NOT_UNROLLED
    for (int first = 0; first < block_.sites() && exists(); first += kWarp) {
      const int index = first + lane_index();
      const bool differs = index < block_.sites() && model_.spins[index] != seen()[index];
      const uint32_t lanes = ballot(differs);  // Every warp finds the same.
      if (lanes == 0) continue;
      if (shared.budget <= 0) return false;
      barrier();
      if (leads() && differs) list(index, count_bits(lanes & lanes_before(lane_index())));
      if (thread_index() == 0) shared.budget -= kExactSourceCost * count_bits(lanes);
      barrier();
      add_listed(count_bits(lanes));
    }
    barrier();
    return true;
  }

  /// One thread puts the switch at `index` into the block's list, and marks it as seen.
  DEVICE void list(int index, int entry) const {
    if (!exists()) return;
    block_.scratch<Switch>()[entry] = missing(index);
    seen()[index] = model_.spins[index];
  }

  /// Each thread adds the first `count` switches of that list to its share of the sums.
  DEVICE void add_listed(int count) const {
    if (!exists()) return;
    const double* table = model_.tables[component_];
    const Switch* sources = block_.scratch<Switch>();
    block_.for_each(block_.sites(), [&](int index) {
      const int64_t offset = model_.table_offset(model_.extent.site(index));
      double sum = sums()[index];
      NOT_UNROLLED
      for (int entry = 0; entry < count; ++entry)
        sum += sources[entry].change * table[sources[entry].key + offset];
      sums()[index] = sum;
    });
  }

 private:
  DEVICE bool exists() const { return component_ < block_.job.model.components; }

  DEVICE Switch missing(int index) const {
    Switch source = model_.as_switch(model_.extent.site(index), model_.spins[index]);
    if (seen()[index] == 0) source.change /= 2;
    return source;
  }

  const Block& block_;
  const Model& model_;
  int component_;
};

/// The landscape of the magnet at `index`. sum_of(ExactSums, site) gives its sums.
template <class SumOf>
DEVICE Landscape<double> exact_landscape(const Block& block, int index, const SumOf& sum_of) {
  const Model& model = block.shared.model;
  const Site site = model.extent.site(index);
  double energy = 0, energy_perp = 0;
  NOT_UNROLLED
  for (int component = 0; component < block.job.components; ++component) {
    const ExactSums exact(block, component);
    const double value = model.spins[index] * exact.energy(site, sum_of(exact, site));
    if (component == kAlong) energy = value;
    if (component == kAcross) energy_perp = value;
  }
  return landscape_with(model.arrays, energy, energy_perp, site.row, site.column);
}

/// For one thread, once the sums have caught up.
DEVICE Landscape<double> stored_landscape(const Block& block, int index) {
  return exact_landscape(block, index,
                         [&](const ExactSums& exact, Site) { return exact.sums()[index]; });
}

/// For a whole warp, at any time.
DEVICE Landscape<double> summed_landscape(const Block& block, int index) {
  const Landscape<double> at = exact_landscape(
      block, index, [](const ExactSums& exact, Site site) { return exact.sum_by_warp(site); });
  warp_barrier();  // All lanes have read the spins before one of them changes any.
  return at;
}

/// One thread switches the magnet at `index`, and puts it into the command, while the sums are
/// kept current. follow_exactly() must come next.
DEVICE void reverse_exactly(const Block& block, int index, double elapsed) {
  block.note_switch(index, -block.shared.model.spins[index], elapsed);
  NOT_UNROLLED
  for (int component = 0; component < block.job.components; ++component)
    ExactSums(block, component).list(index, 0);
  block.shared.command.factor = 1;
}

DEVICE void follow_exactly(const Block& block, const Command& command) {
  NOT_UNROLLED
  for (int component = 0; command.factor != 0 && component < block.job.components; ++component)
    ExactSums(block, component).add_listed(1);
}

}  // namespace hotspice::cuda
