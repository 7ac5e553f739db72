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
  // A few points cost less than fetching a sample into the cache again.
  round_length_ = samples_.size() == 1
                      ? protocol.size()
                      : std::max<size_t>(1, std::min<size_t>(protocol.size() / 16, 32));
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
    if (!finish_round(slice)) return false;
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
              .threads = threads_};
  for (size_t point = chosen_end_; gpu != nullptr && point < end; ++point) {
    const Request own = schedule.request_at(point, protocol.request(), first.parameters());
    request.time_resolution = std::max(request.time_resolution, own.time_resolution);
    job.count_run(own.method, own.limits());
    if (!schedule.temperatures.empty())
      job.beta = std::max(job.beta, beta_at(schedule.temperatures[point]));
    if (!schedule.magnitudes.empty())
      job.field = std::max(job.field, std::abs(schedule.magnitudes[point]));
  }
  job.field *= schedule.largest_factor();
  if (&first != &model_.simulation()) {
    PathSelector::check_members(first.parameters(), request, gpu);
  } else if (end < protocol.size() || chosen_end_ > 0) {
    return false;  // A caller that steps in between the points may also change the conditions.
  }
  return first.choose_members(request, job, gpu);
}

bool ProtocolSet::finish_round(Slice& slice) {
  const size_t count = samples_.size();
  std::atomic<size_t> next{first_unfinished_};
  const auto work = [&](Slice& own) {
    for (size_t index = next++; index < count; index = next++) {
      Protocol& protocol = protocols_[index];
      if (protocol.done() >= round_end_) continue;
      if (!protocol.advance(*samples_[index], round_end_, own)) return;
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
