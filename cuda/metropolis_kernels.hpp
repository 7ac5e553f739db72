// CUDA kernels of multi-switch Metropolis-Hastings, as in the Hotspice paper (Maes et al., 2025).
// Each member of a batch switches with probability min(1, exp(-dE/kT)), up to lazy acceptance. All
// are decided against the fields from before the batch, which is exact only if they do not
// interact. A step is DecideBatch on the members, CommitBatch on one block, then FollowSwitches.
#pragma once

#include "collectives.hpp"
#include "lattice/batch_grid.hpp"
#include "model.hpp"
#include "physics/acceptance.hpp"

namespace hotspice::cuda {

/// What the members of one block did.
struct Tally {
  int attempts, switches;
  int draws;    ///< steps of the clock that were used up
  double time;  ///< [s]

  DEVICE Tally operator+(const Tally& other) const {
    return {attempts + other.attempts, switches + other.switches, larger(draws, other.draws),
            time + other.time};
  }
};

struct BatchBuffers {
  int* accepted;  ///< each block's accepted sites, packed at the start of its own stretch
  Tally* tallies;
  int blocks;
};

struct DecideBatch {
  static constexpr bool kEvaluatesBarriers = true;

  struct Shared {
    Tally tallies[kBlockThreads];
    int sites[kBlockThreads];
    Scan<int> places;
  };

  Step step;
  BatchGrid grid;
  bool timed;
  BatchBuffers out;

  /// Finds a member's site and variate, and how many steps that took; 0 if it has no magnet.
  DEVICE int pick(int member, Site& site, uint32_t& variate) const {
    const Model& model = step.model;
    const uint64_t now = step.control->step;
    if (grid.single()) {
      for (int draws = 1;; ++draws) {
        const RandomWords words = draw(step.seed, Purpose::kSingle, now + draws - 1);
        site = single_site(model.extent, words);
        variate = words.c;
        if (model.spins[model.extent.index(site)] != 0) return draws;
      }
    }
    const int band = member / grid.x.count;
    const int place = member - band * grid.x.count;
    const MemberDraw words = member_draw(step.seed, now, band, place);
    variate = words.variate;
    const bool inside = Batch::at(grid, step.seed, now).locate(band, place, words.place, site);
    return inside && model.spins[model.extent.index(site)] != 0 ? 1 : 0;
  }

  DEVICE Tally decide(int member, int& index) const {
    const Model& model = step.model;
    Site site{};
    uint32_t variate = 0;
    const int draws = pick(member, site, variate);
    if (draws == 0) return {0, 0, 1, 0};
    index = model.extent.index(site);
    if (model.arrays.pinned(site.row, site.column)) return {1, 0, draws, 0};
    const int spin = model.spins[index];
    const double cost =
        -2 * spin * *model.arrays.beta.at(site.row, site.column) * model.energy(kAlong, site);
    Tally tally{1, metropolis_accepts(cost, variate) ? 1 : 0, draws, 0};
    if (timed) {
      const double rate =
          step.attempt_frequency * switching_rate(model.barrier, model.landscape_at(site, spin), 0);
      const RandomWords words = draw(step.seed, Purpose::kAttemptTime,
                                     step.control->step + draws - 1, site.row, site.column);
      tally.time = attempt_length(words) / (rate * model.magnets);
    }
    // With a stencil no member reads another, so it can switch at once.
    if (model.uses_stencil && tally.switches != 0) model.spins[index] = static_cast<int8_t>(-spin);
    return tally;
  }

  DEVICE void operator()(const ThreadBlock& block, Shared& shared) const {
    if (step.control->done) return;
    const int first = block.index() * kBlockThreads;
    const int threads = threads_in_block(block.index(), grid.capacity());
    block.each(threads, [&](int thread) {
      shared.tallies[thread] = decide(first + thread, shared.sites[thread]);
      shared.places.values[thread] = shared.tallies[thread].switches;
    });
    if (!step.model.uses_stencil || step.events != nullptr) {
      const int* places = shared.places.run(block, threads);
      block.each(threads, [&](int thread) {
        if (shared.tallies[thread].switches != 0)
          out.accepted[first + places[thread] - 1] = shared.sites[thread];
      });
    }
    const Tally tally = reduce_sum(block, shared.tallies, threads);
    block.each(1, [&](int /*thread*/) { out.tallies[block.index()] = tally; });
  }
};

/// Advances the run, and joins the blocks' stretches into one list of switches.
struct CommitBatch {
  using Shared = Tally[kBlockThreads];

  Step step;
  BatchBuffers in;

  DEVICE void operator()(const ThreadBlock& block, Shared& shared) const {
    const Model& model = step.model;
    Control& control = *step.control;
    if (control.done) return block.each(1, [&](int /*thread*/) { control.pending = 0; });
    const int threads = smaller(kBlockThreads, in.blocks);
    block.each(threads, [&](int thread) {
      Tally sum{};
      for (int i = thread; i < in.blocks; i += kBlockThreads) sum = sum + in.tallies[i];
      shared[thread] = sum;
    });
    const Tally total = reduce_sum(block, shared, threads);
    const int first_event = control.events;
    block.each(1, [&](int /*thread*/) {
      control.step += total.draws;
      control.pending = 0;
      if (!control.pass_time(total.time, step.limits)) return;
      control.count_update(total.attempts, total.switches, step.limits);
      control.pending = total.switches;
      if (step.events != nullptr) control.events += total.switches;
    });
    if (control.timed_out || (model.uses_stencil && step.events == nullptr)) return;

    for (int stretch = 0, start = 0; stretch < in.blocks; start += in.tallies[stretch++].switches) {
      block.each(in.tallies[stretch].switches, [&](int thread) {
        const int index = in.accepted[stretch * kBlockThreads + thread];
        if (step.events != nullptr)
          step.events[first_event + start + thread] = {index, control.elapsed};
        if (model.uses_stencil) return;
        model.spins[index] = static_cast<int8_t>(-model.spins[index]);
        step.switches[start + thread] =
            model.as_switch(model.extent.site(index), model.spins[index]);
      });
    }
  }
};

}  // namespace hotspice::cuda
