// The host side of the kernels over a whole array. It queues those of each step, and reads results
// back only between chunks of steps, which grow until each takes some milliseconds.
#pragma once

#include <algorithm>
#include <chrono>

#include "dynamics/device.hpp"
#include "field/energies.hpp"
#include "field_kernels.hpp"
#include "metropolis_kernels.hpp"
#include "mirror.hpp"
#include "neel_kernels.hpp"

namespace hotspice::cuda {

/// A simulation's memory on the current GPU, and the steps that work on it.
class Queue {
 public:
  explicit Queue(std::shared_ptr<SharedStructure> structures) : mirror_(std::move(structures)) {}

  bool ahead() const { return mirror_.ahead(); }
  void download(System& system) { mirror_.download(system); }

  void advance(Stepper& stepper) {
    System& system = stepper.system;
    const Request& request = stepper.run.request;
    const bool neel = request.method == Method::kNeel;
    const BatchGrid grid = stepper.route.grid;
    int components = 1;
    if (neel || request.timed) {
      check_barrier_model(system);
      components = system.barrier_components();
    } else if (const auto& stencil = mirror_.stencil(system); stencil && stencil->separates(grid)) {
      components = 0;
    }
    if (stepper.run.updates == 0) mirror_.limit_drift();
    const Model& model = mirror_.synchronise(system, components);

    constexpr int kMostEvents = 1 << 20;
    const int longest = request.record ? std::max(1, kMostEvents / grid.capacity()) : 1 << 16;
    for (int chunk = 1; stepper.should_go_on();) {
      const int steps = std::min({chunk, longest, steps_left(stepper.run, grid)});
      const auto start = std::chrono::steady_clock::now();
      const Step step = begin_chunk(stepper, model, grid.capacity(), steps);
      neel ? queue_neel(step, steps) : queue_metropolis(step, grid, request.timed, steps);
      if (end_chunk(stepper)) {
        if (neel) {
          stepper.pass_time(kInfinity);
        } else {
          stepper.clock.batch = {stepper.clock.step - 1, grid.y.side, grid.x.side};
        }
        return;
      }
      const std::chrono::duration<double, std::nano> taken =
          std::chrono::steady_clock::now() - start;
      if (taken.count() < 5e6) chunk = std::min(4 * chunk, longest);
      stepper.spend(taken.count());
    }
  }

  Device::Sums sums(System& system) {
    const Model& model = mirror_.synchronise(system, mirror_.components_for_sums(system));
    const int blocks = blocks_for(model.extent.sites());
    totals_.reserve(blocks);
    launch(SumSites{model, mirror_.axes(), totals_.data()}, blocks);
    launch(SumBlocks{totals_.data(), blocks}, 1);
    Totals totals{};
    totals_.download({&totals, 1});
    return {totals.spin, totals.energy};
  }

 private:
  /// Estimates the steps left in `run`. Too few cost another chunk, and surplus steps do nothing.
  static int steps_left(const Run& run, const BatchGrid& grid) {
    const double by_attempts =
        (run.request.attempts - static_cast<double>(run.attempts)) / grid.capacity();
    const double by_updates = run.request.updates - static_cast<double>(run.updates);
    return static_cast<int>(std::ceil(std::min({2 * by_attempts, by_updates, 1e9})));
  }

  Step begin_chunk(const Stepper& stepper, const Model& model, int batch_size, int steps) {
    const Request& request = stepper.run.request;
    switches_.reserve(batch_size);
    if (request.record) events_.reserve(static_cast<size_t>(batch_size) * steps);
    const Control control{stepper.progress(), 0, 0, false};
    control_.upload({&control, 1});
    return {model,
            control_.data(),
            switches_.data(),
            request.record ? events_.data() : nullptr,
            request.limits(),
            stepper.clock.seed,
            attempt_frequency(stepper.system, request)};
  }

  void queue_neel(const Step& step, int steps) {
    const int blocks = blocks_for(step.model.extent.sites());
    weights_.reserve(step.model.extent.sites());
    block_rates_.reserve(blocks);
    for (int i = 0; i < steps; ++i) {
      launch(EvaluateRates{step, weights_.data(), block_rates_.data()}, blocks);
      launch(ChooseEvent{step, weights_.data(), block_rates_.data()}, 1);
    }
    queue_following(step, 1);
  }

  void queue_metropolis(const Step& step, const BatchGrid& grid, bool timed, int steps) {
    const int blocks = blocks_for(grid.capacity());
    accepted_.reserve(grid.capacity());
    tallies_.reserve(blocks);
    const BatchBuffers buffers{accepted_.data(), tallies_.data(), blocks};
    for (int i = 0; i < steps; ++i) {
      launch(DecideBatch{step, grid, timed, buffers}, blocks);
      launch(CommitBatch{step, buffers}, 1);
      queue_following(step, grid.capacity());
    }
  }

  /// Queues the field updates of up to `most` switches, in launches short enough for the watchdog
  /// of a display.
  static void queue_following(const Step& step, int most) {
    if (step.model.components == 0) return;
    const int sites = step.model.extent.sites();
    const int share = std::max(1, kMostTermsPerLaunch / step.model.components / sites);
    for (int begin = 0; begin < most; begin += share)
      launch(FollowSwitches{step, begin, begin + share}, blocks_for(sites));
  }

  /// Copies a chunk's counters and events to the host. Returns whether its last step did not fit in
  /// the run's time.
  bool end_chunk(Stepper& stepper) {
    Control control{};
    control_.download({&control, 1});
    mirror_.note_switches(control.switches - stepper.run.switches);
    std::vector<DeviceEvent> events(control.events);
    events_.download(events);
    stepper.catch_up(control, events);
    return control.timed_out;
  }

  Mirror mirror_;
  Buffer<Control> control_;
  Buffer<Switch> switches_;
  Buffer<DeviceEvent> events_;
  Buffer<double> weights_;
  Buffer<BlockRate> block_rates_;
  Buffer<int> accepted_;
  Buffer<Tally> tallies_;
  Buffer<Totals> totals_;
};

}  // namespace hotspice::cuda
