#pragma once

#include <functional>

#include "dynamics/paths.hpp"
#include "support/slice.hpp"

namespace hotspice {

/// Called with the site after each switch. It may read the system and change its parameters.
using SwitchHook = std::function<void(int)>;

/// One slice of a run: the system, with the bookkeeping that all samplers share.
class Stepper {
 public:
  Stepper(System& system, Clock& clock, Run& run, const SwitchHook& hook, Slice& slice)
      : system(system), clock(clock), run(run), hook_(hook), slice_(slice) {
    if (clock.time == run.reading) return;
    run.origin = run.reading = clock.time;
    run.offset = clock.fraction - run.elapsed;
  }

  void prepare(Demand demand) {
    demand_ = demand;
    system.prepare(demand);
  }

  bool should_go_on() const { return !paused_ && !run.finished(); }
  bool paused() const { return paused_; }
  bool has_hook() const { return static_cast<bool>(hook_); }

  /// Counts `cost` [ns, estimated] of computing time against the slice, which may pause the run.
  void spend(double cost) { paused_ = slice_.spend(cost); }

  void count_attempts(int64_t count) {
    run.attempts += count;
    clock.attempts += count;
  }

  void count_switches(int64_t count) {
    run.switches += count;
    clock.switches += count;
  }

  void record(int site) {
    if (run.request.record) run.events.push_back({site, clock.time, run.elapsed});
  }

  void set_elapsed(double elapsed) {
    run.elapsed = elapsed;
    const double passed = run.offset + elapsed;
    clock.time = run.reading = run.origin + passed;
    clock.fraction = passed < 1e-6 * run.origin ? passed - (clock.time - run.origin) : 0;
  }

  /// Lets `wait` [s] pass and returns true, or else stops the run at its time limit.
  bool pass_time(double wait) {
    const double limit = run.request.duration;
    const bool in_time = ends_in_time(wait, limit - run.elapsed);
    if (in_time || limit < kInfinity) set_elapsed(in_time ? run.elapsed + wait : limit);
    run.frozen = !in_time && limit == kInfinity;
    run.stopped = !in_time;
    return in_time;
  }

  Progress progress() const {
    return {clock.step, run.elapsed, run.attempts, run.updates, run.switches, false};
  }

  /// Takes over the counters and the `events` of a device, whose spins the system does not have
  /// yet.
  void catch_up(const Progress& progress, std::span<const DeviceEvent> events) {
    for (const DeviceEvent& event : events) {
      set_elapsed(event.elapsed);
      record(event.site);
    }
    clock.step = progress.step;
    set_elapsed(progress.elapsed);
    count_attempts(progress.attempts - run.attempts);
    count_switches(progress.switches - run.switches);
    run.updates = progress.updates;
  }

  void flip(Site site) {
    double cost = system.flip(site);
    count_switches(1);
    record(system.extent().index(site));
    if (hook_) {
      hook_(system.extent().index(site));
      system.prepare(demand_);
      cost += 1e5;
    }
    spend(cost);
  }

  void flush_if_due() {
    const double cost = system.stray().flush_if_due(system.spin_state());
    if (cost > 0) spend(cost);
  }

  System& system;
  Clock& clock;
  Run& run;
  Route route;

 private:
  const SwitchHook& hook_;
  Slice& slice_;
  Demand demand_;
  bool paused_ = false;
};

}  // namespace hotspice
