// CUDA kernels of Neel-Arrhenius dynamics: rejection-free kinetic Monte Carlo (Gillespie's direct
// method). Every rate nu_i is evaluated at each step, with no thinning. The wait is exponential
// with mean 1/sum(nu), and magnet i switches with probability nu_i/sum(nu). A step is EvaluateRates
// on all sites, then ChooseEvent on one block.
#pragma once

#include "collectives.hpp"
#include "model.hpp"

namespace hotspice::cuda {

/// The rates of a block of sites add up to `weight` times 2^`log_scale` attempt frequencies.
struct BlockRate {
  double log_scale, weight;
};

/// Adds the field of the last switch, and evaluates every rate in the same pass over memory.
struct EvaluateRates {
  static constexpr bool kEvaluatesBarriers = true;

  struct Shared {
    double logs[kBlockThreads];
    double work[kBlockThreads];
  };

  Step step;
  double* weights;  ///< per site, relative to its block's scale
  BlockRate* block_rates;

  DEVICE void operator()(const ThreadBlock& block, Shared& shared) const {
    const Model& model = step.model;
    const bool pending = step.control->pending > 0;
    if (step.control->done && !pending) return;
    const int first = block.index() * kBlockThreads;
    const int threads = threads_in_block(block.index(), model.extent.sites());
    block.each(threads, [&](int thread) {
      const int index = first + thread;
      const Site site = model.extent.site(index);
      for (int component = 0; pending && component < model.components; ++component) {
        const Switch last = step.switches[0];
        model.stray[component][index] +=
            last.change * model.tables[component][last.key + model.table_offset(site)];
      }
      const int spin = model.spins[index];
      shared.logs[thread] = shared.work[thread] =
          spin == 0 ? -kInfinity
                    : log2_switching_rate(model.barrier, model.landscape_at(site, spin));
    });
    const double scale = reduce_max(block, shared.work, threads);
    block.each(threads, [&](int thread) {
      const double log = shared.logs[thread];
      weights[first + thread] = shared.work[thread] = log > -kInfinity ? exp2(log - scale) : 0;
    });
    const double weight = reduce_sum(block, shared.work, threads);
    block.each(1, [&](int /*thread*/) { block_rates[block.index()] = {scale, weight}; });
  }
};

/// Draws the waiting time, then a block, then a site within it, and switches that.
struct ChooseEvent {
  struct Shared {
    double scales[kBlockThreads];
    WeightedChoice choice;
  };

  Step step;
  const double* weights;
  const BlockRate* block_rates;

  DEVICE void operator()(const ThreadBlock& block, Shared& shared) const {
    const Model& model = step.model;
    Control& control = *step.control;
    if (control.done) return block.each(1, [&](int /*thread*/) { control.pending = 0; });
    const NeelDraw random(draw(step.seed, Purpose::kNeel, control.step));
    const int blocks = blocks_for(model.extent.sites());
    const int threads = smaller(kBlockThreads, blocks);
    block.each(threads, [&](int thread) {
      double scale = -kInfinity;
      for (int i = thread; i < blocks; i += kBlockThreads)
        scale = larger(scale, block_rates[i].log_scale);
      shared.scales[thread] = scale;
    });
    const double scale = reduce_max(block, shared.scales, threads);

    shared.choice.run(block, blocks, random.pick, [&](int i) {
      return block_rates[i].weight * exp2(block_rates[i].log_scale - scale);
    });
    const double wait = random.wait * exp2(-scale) / (step.attempt_frequency * shared.choice.total);
    const int chosen_block = shared.choice.chosen;
    const int first = chosen_block * kBlockThreads;
    shared.choice.run(block, threads_in_block(chosen_block, model.extent.sites()),
                      shared.choice.fraction_within, [&](int i) { return weights[first + i]; });

    block.each(1, [&](int /*thread*/) {
      ++control.step;
      control.pending = control.pass_time(wait, step.limits) ? 1 : 0;
      control.count_update(1, control.pending, step.limits);
      if (control.pending == 0) return;
      const int index = first + shared.choice.chosen;
      model.spins[index] = static_cast<int8_t>(-model.spins[index]);
      step.switches[0] = model.as_switch(model.extent.site(index), model.spins[index]);
      if (step.events != nullptr) step.events[control.events++] = {index, control.elapsed};
    });
  }
};

}  // namespace hotspice::cuda
