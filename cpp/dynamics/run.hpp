// What every sampler is given and what it reports.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "field/system.hpp"
#include "lattice/batch_grid.hpp"
#include "physics/astroid.hpp"
#include "physics/waiting.hpp"

namespace hotspice {

/// How far a batch of timed Metropolis attempts has come. It outlasts a run whose time is up, so
/// that many short runs add up to one long one.
struct TimedBatch {
  bool under_way() const { return side_y > 0; }

  void next_member() {
    ++turn;
    length_left = 0;
  }

  uint64_t step = 0;           ///< Clock::step of the batch's random draws
  int side_y = 0, side_x = 0;  ///< the sides of its subregions, in cells
  int turn = 0;                ///< members done
  double length_left = 0;      ///< of the present attempt, as attempt_length(); 0 before it starts
};

/// The random stream, time and counters. With spins and parameters, they are the whole state of a
/// simulation.
struct Clock {
  uint64_t seed = 0;
  uint64_t step = 0;    ///< counts random draws, and never goes back
  double time = 0;      ///< [s]
  double fraction = 0;  ///< what rounding has left out of `time` on an old clock [s]
  int64_t attempts = 0;
  int64_t switches = 0;
  TimedBatch batch{};
  /// Sets the quenched disorder. It is `seed`, unless only the thermal noise has been renewed.
  uint64_t disorder_seed = 0;
};

enum class Method : uint8_t {
  kNeel,
  kMetropolis,
  kWolff,
  kLoops,
  kSteepestDescent,
  kDescent,
  kAstroid,
};

struct Event {
  int site;
  double time;     ///< on the clock [s]
  double elapsed;  ///< in its run or protocol [s]
};

/// A switch as a device lists it.
struct DeviceEvent {
  int site;
  double elapsed;  ///< in its run [s]
};

/// The limits of a Request.
struct Limits {
  HOST_DEVICE bool endless() const {
    return smaller(smaller(duration, attempts), updates) == kInfinity;
  }

  double duration, attempts, updates;
};

/// How far a run has come on a device.
struct Progress {
  HOST_DEVICE bool reached(const Limits& limits) const {
    return timed_out || elapsed >= limits.duration ||
           static_cast<double>(attempts) >= limits.attempts ||
           static_cast<double>(updates) >= limits.updates;
  }

  uint64_t step;  ///< Clock::step
  double elapsed;
  int64_t attempts, updates, switches;
  bool timed_out;  ///< whether its last wait did not fit in its time, or would never end
};

/// What decides whether a sampler applies, beside the terms of the system.
struct Conditions {
  static Conditions of(const System& system, bool hook) {
    return {system.beta().uniform(), !system.applied(kAlong).zero(), hook};
  }

  bool uniform_temperature, applied_field, hook;
};

/// What to run, and its limits. A run ends at the first limit that it reaches; a descent ends when
/// nothing is left to switch.
struct Request {
  Limits limits() const { return {duration, attempts, updates}; }

  Method method = Method::kNeel;
  double duration = kInfinity;  ///< [s]
  double attempts = kInfinity;
  double updates = kInfinity;  ///< events, batches, clusters or loops
  bool record = false;         ///< whether to list the switches

  double attempt_frequency = 0;  ///< [Hz]; 0 takes those of the magnets
  double time_resolution = 0;    ///< [s]; 0 leaves Neel dynamics exact

  double distance = 0;      ///< between members of a batch [m]; 0 derives it from `tolerance`
  double tolerance = 0.05;  ///< the paper's Q
  bool as_paper = false;    ///< whether that distance holds even without a magnetostatic term
  bool single = false;      ///< one magnet per batch
  bool timed = false;       ///< whether Metropolis attempts take time

  bool ignore_barrier = true;  ///< in descents
  Astroid astroid{};
  double moment_scale = 1;  ///< as BarrierModel::scale

  /// If set, a Metropolis update tries these sites in turn, and no batch.
  std::shared_ptr<const std::vector<int>> sites{};
};

/// The attempt frequency [Hz] that rates are relative to.
inline double attempt_frequency(const System& system, const Request& request) {
  return request.attempt_frequency > 0 ? request.attempt_frequency : system.highest_frequency();
}

/// The attempts in `steps` MC steps. For n magnets, k/n steps give k attempts even if the product
/// rounds up.
inline double attempts_in(const System& system, double steps) {
  return steps * system.magnets() * (1 - 1e-12);
}

/// A request under way. It can pause anywhere, even within a batch, and go on unchanged.
struct Run {
  explicit Run(const Request& request) : request(request) {}

  bool finished() const {
    return stopped || (!within_batch && (elapsed >= request.duration ||
                                         static_cast<double>(attempts) >= request.attempts ||
                                         static_cast<double>(updates) >= request.updates));
  }

  double updates_left() const { return request.updates - static_cast<double>(updates); }

  Request request;
  bool endless = request.limits().endless();
  double elapsed = 0;  ///< [s]
  int64_t attempts = 0, updates = 0, switches = 0, accepted_loops = 0;
  std::vector<Event> events;
  bool stopped = false;
  bool frozen = false;  ///< stopped because nothing will ever switch, and no time limit was set

  int64_t active_until = 0;  ///< the attempts when an endless run was last seen not to be frozen

  // The clock reads `origin` plus `offset` plus `elapsed`, unless it was set after `reading`.
  double origin = 0, offset = 0, reading = -1;  ///< [s]

  // Where the sampler paused.
  bool within_batch = false;
  Batch batch;
  uint64_t batch_step = 0;
  int band = 0, member = 0;
  double best_gain = 0;  ///< [J]
};

}  // namespace hotspice
