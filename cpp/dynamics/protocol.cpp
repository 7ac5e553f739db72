#include "dynamics/protocol.hpp"

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>

#include "support/memory.hpp"

namespace hotspice {

void Record::take(Simulation& simulation, bool snapshot) {
  if (wants_energy) energy.push_back(simulation.energy());
  if (wants_moment) {
    const Vector3 mean = simulation.mean_moment();
    moment.insert(moment.end(), {mean.x, mean.y, mean.z});
  }
  if (neighbours)
    correlation.push_back(neighbours->correlation(simulation.system().spins().data()));
  if (snapshot) {
    const auto& spins = simulation.system().spins();
    snapshots.insert(snapshots.end(), spins.begin(), spins.end());
  }
  if (weights) {
    order.push_back(std::inner_product(weights->begin(), weights->end(),
                                       simulation.system().spins().begin(), 0.0));
  }
  const Vector3 magnetisation = simulation.magnetisation();
  magnetisation_x.push_back(magnetisation.x);
  magnetisation_y.push_back(magnetisation.y);
  magnetisation_z.push_back(magnetisation.z);
  attempts.push_back(simulation.clock().attempts);
  switches.push_back(simulation.clock().switches);
  magnets.push_back(simulation.parameters().magnets());
  time.push_back(simulation.clock().time);
}

Protocol::Protocol(const Request& request, Schedule schedule, Record record)
    : schedule_(std::move(schedule)), record_(std::move(record)), lists_events_(request.record) {
  set_request(request);
  const size_t points = schedule_.durations.size();
  if (schedule_.steps.size() != points || schedule_.snapshots.size() != points ||
      (!schedule_.resolutions.empty() && schedule_.resolutions.size() != points)) {
    throw std::invalid_argument("the columns of a schedule must have the same length");
  }
}

void Protocol::set_request(const Request& request) {
  request_ = request;
  request_.record = lists_events_ || schedule_.averages_moment;
  unscaled_ = request.astroid;
}

void Protocol::list_events(std::span<const Event> events) {
  if (const size_t needed = events_.size() + events.size(); needed > events_.capacity()) {
    // Stop while there is still room to hand over the list, which copies it.
    constexpr double kBytesPerEvent = 100;
    const size_t capacity = needed + needed / 2;
    require_memory(kBytesPerEvent * static_cast<double>(capacity),
                   "the list of events, now " + std::to_string(needed) + " long and growing,");
    events_.reserve(capacity);
    event_points_.reserve(capacity);
  }
  const double before = elapsed_.empty() ? 0 : elapsed_.back();
  for (const Event& event : events)
    events_.push_back({event.site, event.time, before + event.elapsed});
  event_points_.resize(events_.size(), static_cast<int64_t>(done()));
}

bool Protocol::advance(Simulation& simulation, size_t end, Slice& slice) {
  const double sites = simulation.parameters().extent().sites();
  end = std::min(end, schedule_.durations.size());
  while (done() < end) {
    const size_t point = done();
    if (!run_) {
      schedule_.set_conditions(point);
      request_.duration = schedule_.durations[point];
      request_.attempts = attempts_in(simulation.parameters(), schedule_.steps[point]);
      if (!schedule_.resolutions.empty()) request_.time_resolution = schedule_.resolutions[point];
      if (request_.method == Method::kAstroid && !schedule_.scales.empty() &&
          schedule_.scales.at(point) > 0) {
        // B_k = 2 E_B / mu, and E_B goes with the square of the scale.
        request_.astroid.b = unscaled_.b * schedule_.scales[point];
        request_.astroid.c = unscaled_.c * schedule_.scales[point];
      }
      if (schedule_.averages_moment) magnetometer_.begin(simulation.system());
      run_.emplace(request_);
    }
    const bool finished = simulation.advance(*run_, slice);
    const double before = elapsed_.empty() ? 0 : elapsed_.back();
    if (schedule_.averages_moment) magnetometer_.follow(simulation.parameters(), run_->events);
    if (lists_events_) list_events(run_->events);
    run_->events.clear();
    if (!finished) return false;
    frozen_ += run_->frozen ? 1 : 0;
    elapsed_.push_back(before + run_->elapsed);
    reached_time_.push_back(run_->elapsed >= request_.duration ? 1 : 0);
    if (schedule_.averages_moment) {
      const Vector3 mean = magnetometer_.mean(run_->elapsed);
      averaged_moments_.insert(averaged_moments_.end(), {mean.x, mean.y, mean.z});
    }
    run_.reset();
    record_.take(simulation, schedule_.snapshots[point] != 0);
    if (slice.spend(1000 + sites)) break;
  }
  return done() >= end;
}

}  // namespace hotspice
