// The kernel of members: each block takes one through the points of a round, until its budget is
// spent. The next launch goes on from there, and the result does not depend on where that was.
//
// All threads of a block take the same branches here. They read what steers them from shared
// memory, which is written only between two barriers.
#pragma once

#include "exact_neel.hpp"
#include "metropolis.hpp"
#include "neel.hpp"
#include "points.hpp"

namespace hotspice::cuda {

template <bool kNeel, int kComponents>
struct RunMembers {
  Job job;

  DEVICE void operator()(char* memory) const {
    const Block block(job, memory);
    if (job.states[block_index()].point == job.point_count) {
      if (thread_index() == 0) job.states[block_index()].events = 0;
      return;
    }
    fetch(block);
    const MemberShared& shared = block.shared;
    while (shared.state.point < job.point_count && shared.budget > 0) {
      const Point& point = job.points[shared.state.point];
      if (shared.imposed < 0 || (point.changes && shared.imposed != shared.state.point))
        impose(block, point, kNeel);
      if (thread_index() == 0) block.shared.limits = point.limits;
      barrier();
      const bool filtered = shared.filtered;
      if (!kNeel && shared.state.idle && point.limits.endless()) {
        if (!ExactSums(block, kAlong).catch_up()) break;
        stop_if_frozen(block);
      }
      if (!shared.state.run.reached(point.limits)) {
        if (!(filtered ? sum_fields<kComponents>(block) : prepare_exact(block, kComponents))) break;
        if (filtered && !shared.has_coefficients) compute_coefficients<kComponents>(block);
        advance(block, filtered);
        if (!shared.state.run.reached(point.limits)) continue;
      }
      if (job.energy && !ExactSums(block, kAlong).catch_up()) break;
      record(block, point);
    }
    store(block);
  }

 private:
  DEVICE void fetch(const Block& block) const {
    MemberShared& shared = block.shared;
    const int sites = block.sites();
    if (thread_index() == 0) {
      shared.state = job.states[block_index()];
      shared.state.events = 0;
      shared.state.exact_sums_cleared = true;
      shared.budget = job.budget;
      shared.open.place = shared.imposed = -1;
      shared.model = job.model;
      SiteArrays& arrays = shared.model.arrays;
      Rows& anisotropy = arrays.plain[static_cast<int>(Parameter::kAnisotropy) - kFirstPlain];
      arrays.spins = shared.model.spins = block.own(job.model.spins, sites);
      arrays.beta.data = block.own(arrays.beta.data, sites);
      const bool scaled = job.scaled != nullptr;
      arrays.moment.data =
          scaled ? block.own(job.scaled, 2 * sites) : block.own(arrays.moment.data, sites);
      anisotropy.data = scaled ? arrays.moment.data + sites : block.own(anisotropy.data, sites);
    }
    const MemberState& stored = job.states[block_index()];
    if (!stored.exact_sums_cleared) {
      const ExactSums both(block, kAlong);
      block.for_each(2 * sites, [&](int index) {
        both.sums()[index] = 0;
        both.seen()[index] = 0;
        if (job.switch_times != nullptr && index < sites)
          block.own(job.switch_times, sites)[index] = 0;
      });
    }
    if (stored.summed > 0)
      move_fields(block, [](int32_t& own, const int32_t& kept) { own = kept; });
    barrier();
  }

  DEVICE void store(const Block& block) const {
    barrier();
    move_fields(block, [](const int32_t& own, int32_t& kept) { kept = own; });
    if (thread_index() == 0) job.states[block_index()] = block.shared.state;
  }

  /// Calls move(field in the arrays, field between launches) for each.
  template <class Move>
  DEVICE void move_fields(const Block& block, const Move& move) const {
    const int size = job.layout.size();
    int32_t* kept = block.own(job.fields, kComponents * size);
    block.for_each(size, [&](int place) {
      for (int component = 0; component < kComponents; ++component)
        move(*Cell<kComponents>(block, place).field(component), kept[component * size + place]);
    });
  }

  /// Returns whether the exact sums have caught up. The integer fields will not follow the run.
  DEVICE static bool prepare_exact(const Block& block, int components) {
    for (int component = 0; component < components; ++component) {
      if (!ExactSums(block, component).catch_up()) return false;
    }
    if (thread_index() == 0) block.shared.state.summed = 0;
    return true;
  }

  DEVICE static void advance(const Block& block, bool filtered) {
    if constexpr (!kNeel) {
      MemberMetropolis(block, filtered).run();
    } else if (filtered) {
      FilteredNeel<kComponents>(block).run();
      decide_open_candidate<kComponents>(block);
    } else {
      run_neel_exactly(block);
    }
  }
};

}  // namespace hotspice::cuda
