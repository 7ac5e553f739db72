#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <vector>

#include "protocols/magnetometer.hpp"
#include "protocols/record.hpp"
#include "protocols/schedule.hpp"

namespace hotspice {

/// Runs a Schedule. At each point it sets the conditions, runs `request` to that point's limits,
/// and records the observables.
class Protocol {
 public:
  Protocol(const Request& request, std::shared_ptr<const Schedule> schedule, Record record);

  /// Runs the points to come with another sampler.
  void set_request(const Request& request);

  /// Works until `end` points are done, which returns true, or the slice ends.
  bool advance(Sample& sample, size_t end, Slice& slice);

  /// In place of advance(), takes what a GPU has done at the present point. If the events outgrow
  /// the memory, it goes on following the clock, and leaves the error to check().
  void follow(Simulation& simulation, const MemberReport& report);
  void check() const;
  /// What a GPU must do for the points up to `end`.
  MemberJob job_until(size_t end) const;

  const Schedule& schedule() const { return *schedule_; }
  const Request& request() const { return request_; }
  /// Whether a point has begun and is not done.
  bool within_point() const { return run_.has_value(); }
  size_t size() const { return schedule_->size(); }
  size_t done() const { return record_.time.size(); }
  /// How many points ended early because nothing would ever switch.
  size_t frozen() const { return frozen_; }
  /// Per point, the time since the start of the protocol [s].
  const std::vector<double>& elapsed() const { return elapsed_; }
  /// Per point, whether its run reached its time limit.
  const std::vector<uint8_t>& reached_time() const { return reached_time_; }
  /// Per point, the mean over time of the total moment, as x, y, z [A m^2].
  const std::vector<double>& averaged_moments() const { return averaged_moments_; }
  const Record& record() const { return record_; }
  const std::vector<Event>& events() const { return events_; }
  /// Per event, the point during which it happened.
  const std::vector<int64_t>& event_points() const { return event_points_; }

 private:
  void reserve();
  void list_events(std::span<const Event> events);
  /// Notes all of a finished point but its Record.
  void end_point(const Run& run, Vector3 averaged_moment);

  Request request_;
  std::shared_ptr<const Schedule> schedule_;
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
  std::exception_ptr failure_;
};

}  // namespace hotspice
