#include "protocols/protocol_set.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "support/parallel.hpp"

namespace hotspice {

ProtocolSet::ProtocolSet(Engine& model, std::vector<Sample*> samples, const Protocol& protocol)
    : model_(model),
      samples_(std::move(samples)),
      protocols_(samples_.size(), protocol),
      threads_(model.simulation().parameters().threads()) {
  for (Sample* sample : samples_) {
    sample->begin();
    // Threads serve either the samples or the loops of a lone one.
    sample->simulation().parameters().set_threads(samples_.size() == 1 ? threads_ : 1);
  }
  first_unfinished_ = samples_.size();
  round_length_ = samples_.size() == 1 ? protocol.size() : 1;
}

bool ProtocolSet::advance(size_t end) {
  end = std::min(end, protocols_.front().size());
  Slice slice;
  if (end > chosen_end_) {
    on_gpu_ = choose_gpu(end);
    chosen_end_ = end;
  }
  if (on_gpu_) {
    if (!gpu_) gpu_ = std::make_unique<GpuRounds>(model_, samples_, protocols_);
    if (!gpu_->advance(chosen_end_, slice)) return false;
    round_end_ = chosen_end_;
    on_gpu_ = false;
    gpu_.reset();
  }
  while (true) {
    if (first_unfinished_ == samples_.size()) {
      if (round_end_ >= end) return true;
      round_end_ = std::min(end, round_end_ + round_length_);
      first_unfinished_ = slices_in_round_ = 0;
    }
    ++slices_in_round_;
    if (!finish_round(end, slice)) return false;
    if (slices_in_round_ < 8)
      round_length_ = std::min(4 * round_length_, protocols_.front().size());
  }
}

bool ProtocolSet::choose_gpu(size_t end) {
  const Protocol& protocol = protocols_.front();
  const Schedule& schedule = protocol.schedule();
  Simulation& first = samples_.front()->simulation();
  const GpuOffer* gpu = model_.simulation().gpu();
  Request request = protocol.request();
  JobSize job{.members = static_cast<double>(samples_.size()),
              .points = static_cast<double>(end - chosen_end_),
              .likely_attempts = [this, end] { return likely_events(end); },
              .threads = threads_};
  if (gpu != nullptr) {
    for (Sample* sample : samples_) job.include(sample->simulation().parameters());
  }
  for (size_t point = chosen_end_; gpu != nullptr && point < end; ++point) {
    const Request own = schedule.request_at(point, protocol.request(), first.parameters());
    request.time_resolution = std::max(request.time_resolution, own.time_resolution);
    job.count_run(own.method, own.limits());
    if (!schedule.temperatures.empty())
      job.beta = std::max(job.beta, beta_at(schedule.temperatures[point]));
    if (!schedule.magnitudes.empty())
      job.field = std::max(job.field, std::abs(schedule.magnitudes[point]));
    if (!schedule.scales.empty()) job.scale = std::max(job.scale, schedule.scales[point]);
  }
  job.field *= schedule.largest_factor();
  if (&first != &model_.simulation()) {
    PathSelector::check_members(first.parameters(), request, gpu);
  } else if (end < protocol.size() || chosen_end_ > 0) {
    return false;  // A caller that steps in between the points may also change the conditions.
  }
  return first.choose_members(request, job, gpu);
}

double ProtocolSet::likely_events(size_t end) {
  // The rates of a few samples, under the conditions of a few points, stand for all. They are those
  // of the present spins, so a quench is overrated; that risks only the GPU's fixed costs.
  constexpr size_t kMostSamples = 4, kMostRates = 16;
  const Protocol& protocol = protocols_.front();
  const Schedule& schedule = protocol.schedule();
  const size_t count = std::min(samples_.size(), kMostSamples);
  const size_t stride = (end - chosen_end_ + kMostRates - 1) / kMostRates;
  double events = 0;
  for (size_t turn = 0; turn < count; ++turn) {
    const size_t sample = turn * (samples_.size() - 1) / std::max<size_t>(count - 1, 1);
    // A copy leaves the sample's running sums, and so its trajectory, as they are.
    System copy = samples_[sample]->simulation().system();
    double rate = 0;
    for (size_t point = chosen_end_; point < end; ++point) {
      const Request own = schedule.request_at(point, protocol.request(), copy);
      if ((point - chosen_end_) % stride == 0) {
        if (!schedule.magnitudes.empty())
          model_.apply_field_to(copy, schedule.magnitudes[point], schedule.angles[point]);
        if (!schedule.temperatures.empty())
          copy.set_temperature({&schedule.temperatures[point], 1});
        rate = present_event_rate(copy, own, schedule.scales.empty() ? 1 : schedule.scales[point]);
      }
      if (own.duration > 0 && own.duration < kInfinity)
        events += std::min({own.attempts, own.updates, 1e15, rate * own.duration});
    }
  }
  return events / static_cast<double>(count);
}

bool ProtocolSet::finish_round(size_t end, Slice& slice) {
  // A sample goes on beyond its round until it has worked for longer than it takes to set it aside
  // and fetch it again.
  constexpr double kShortestTurn = 50e3;  // ns
  const size_t count = samples_.size();
  std::atomic<size_t> next{first_unfinished_};
  const auto work = [&](Slice& own) {
    for (size_t index = next++; index < count; index = next++) {
      Protocol& protocol = protocols_[index];
      if (protocol.done() >= round_end_) continue;
      const double turn_ends = own.spent() + kShortestTurn;
      if (!protocol.advance(*samples_[index], round_end_, own)) return;
      while (protocol.done() < end && own.spent() < turn_ends) {
        if (!protocol.advance(*samples_[index], protocol.done() + 1, own)) return;
      }
      // Trimming now lets the next sample use the same memory.
      if (protocol.done() == protocol.size()) samples_[index]->end();
      if (own.spend(0)) return;
    }
  };
  const auto parts = static_cast<int>(std::min<size_t>(threads_, count - first_unfinished_));
  if (parts == 1) {
    work(slice);
  } else {
    const Slice start = slice;
    run_tasks(parts, [&](int part) {
      Slice own = start;
      work(part == 0 ? slice : own);
    });
  }
  while (first_unfinished_ < count && protocols_[first_unfinished_].done() >= round_end_)
    ++first_unfinished_;
  return first_unfinished_ == count;
}

void ProtocolSet::close() {
  if (const std::unique_ptr<GpuRounds> gpu = std::move(gpu_)) gpu->unload();
  for (Sample* sample : samples_) sample->end();
}

size_t ProtocolSet::most_done() const {
  size_t most = 0;
  for (const Protocol& protocol : protocols_) most = std::max(most, protocol.done());
  return most;
}

double ProtocolSet::mean_done() const {
  double total = 0;
  for (const Protocol& protocol : protocols_) total += static_cast<double>(protocol.done());
  return total / static_cast<double>(protocols_.size());
}

}  // namespace hotspice
