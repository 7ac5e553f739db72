#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "dynamics/magnetometer.hpp"
#include "dynamics/simulation.hpp"

namespace hotspice {

/// Observables, one entry per call of take().
struct Record {
  void take(Simulation& simulation, bool snapshot);

  bool wants_energy = false, wants_moment = false;
  std::shared_ptr<const Neighbours> neighbours;        ///< for the correlation, if that is wanted
  std::shared_ptr<const std::vector<double>> weights;  ///< per site: the order is the sum of w s

  std::vector<double> time, magnetisation_x, magnetisation_y, magnetisation_z;
  std::vector<double> energy, correlation, order;
  std::vector<double> moment;  ///< Simulation::mean_moment(), as x, y, z
  std::vector<int64_t> attempts, switches, magnets;
  std::vector<int8_t> snapshots;  ///< [snapshot][site]
};

/// The points of a protocol.
struct Schedule {
  std::function<void(size_t)> set_conditions;  ///< called with each point before it runs
  std::vector<double> durations;               ///< [s]
  std::vector<double> steps;                   ///< attempts per magnet
  std::vector<uint8_t> snapshots;              ///< whether to keep the spins
  std::vector<double> resolutions;             ///< [s]; if empty, that of the request holds
  bool averages_moment = false;
  std::vector<double> scales = {};  ///< of the moments, which switching fields follow; or empty
};

/// At each point: sets the conditions, runs `request` to that point's limits, and records.
class Protocol {
 public:
  Protocol(const Request& request, Schedule schedule, Record record);

  /// Runs the points to come with another sampler.
  void set_request(const Request& request);

  /// Works until `end` points are done, which returns true, or the slice ends.
  bool advance(Simulation& simulation, size_t end, Slice& slice);

  size_t done() const { return record_.time.size(); }
  /// The points that ended early because nothing would ever switch.
  size_t frozen() const { return frozen_; }
  /// Per point, the time since the start of the protocol [s].
  const std::vector<double>& elapsed() const { return elapsed_; }
  /// Per point, whether it lasted as long as it might.
  const std::vector<uint8_t>& reached_time() const { return reached_time_; }
  /// Per point, the mean over time of the total moment, as x, y, z [A m^2].
  const std::vector<double>& averaged_moments() const { return averaged_moments_; }
  Record& record() { return record_; }
  const std::vector<Event>& events() const { return events_; }
  /// Per event, the point during which it happened.
  const std::vector<int64_t>& event_points() const { return event_points_; }

 private:
  void list_events(std::span<const Event> events);

  Request request_;
  Astroid unscaled_;
  Schedule schedule_;
  Record record_;
  std::vector<Event> events_;
  std::vector<int64_t> event_points_;
  std::vector<double> elapsed_;
  std::vector<uint8_t> reached_time_;
  bool lists_events_;
  Magnetometer magnetometer_;
  std::vector<double> averaged_moments_;
  std::optional<Run> run_;
  size_t frozen_ = 0;
};

}  // namespace hotspice
