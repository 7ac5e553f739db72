// The host side of the kernel of members: their memory, their launches, and reading the results.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "dynamics/gpu_costs.hpp"
#include "dynamics/kmc/small_neel.hpp"
#include "dynamics/member_batch.hpp"
#include "dynamics/metropolis/selection.hpp"
#include "field/energies.hpp"
#include "kernel.hpp"
#include "placement.hpp"

namespace hotspice::cuda {

/// A MemberBatch on the current GPU.
class LoadedMembers {
 public:
  LoadedMembers(std::shared_ptr<SharedStructure> structures, int multiprocessors)
      : structures_(std::move(structures)), multiprocessors_(multiprocessors) {}

  MemberBatch::Capacity load(std::span<const MemberStart> starts, const MemberJob& wanted) {
    const Kept kept = std::exchange(kept_, {});
    const int components_before = job_.components;
    wanted_ = wanted;
    describe(*starts.front().system);

    // A launch cannot end within a step, so long steps leave room for fewer members.
    const size_t least_work = std::max(kLeastBudget, longest_step());
    size_t count = std::min(starts.size(),
                            std::max<size_t>(passes_per_launch() / least_work, multiprocessors_));
    bool keeps_memory = memory_ != nullptr && job_.members == 1 && count == 1;
    while (!reserve(count)) {
      keeps_memory = false;
      count /= 2;
    }
    starts_.assign(starts.begin(), starts.begin() + static_cast<ptrdiff_t>(count));
    // A simulation that is run again goes on from the sums that it left here.
    const Kept now = kept_of(*starts_.front().system);
    keeps_memory = keeps_memory && kept.system == now.system && kept.memory == job_.fields &&
                   components_before == job_.components && !wanted.scales_moments;
    upload_members(keeps_memory && kept.fields == now.fields,
                   keeps_memory && kept.exact == now.exact);
    return {count, round_length_};
  }

  void begin_round(std::span<const MemberPoint> given) {
    std::vector<double> values;
    std::vector<Point> points;
    int snapshots = 0;
    for (size_t index = 0; index < given.size(); ++index) {
      const MemberPoint& point = given[index];
      const MemberPoint* before = index > 0 ? &given[index - 1] : nullptr;
      Point& own = points.emplace_back(before != nullptr ? points.back() : Point{});
      own.changes = before == nullptr || own.scale != point.scale;
      // Points share the rows that have not changed.
      const auto store = [&](const SiteValues& now, const SiteValues* earlier, Rows& rows) {
        if (earlier != nullptr && std::ranges::equal(now.stored(), earlier->stored())) return;
        rows = {memory_->conditions.data() + values.size(), now.rows().stride};
        values.insert(values.end(), now.stored().begin(), now.stored().end());
        own.changes = true;
      };
      for (const int component : {kAlong, kAcross}) {
        store(point.applied[component], before != nullptr ? &before->applied[component] : nullptr,
              own.applied[component]);
        own.largest_applied[component] = point.applied[component].largest_size();
      }
      if (point.beta) {
        store(*point.beta, before != nullptr && before->beta ? &*before->beta : nullptr, own.beta);
        own.largest_beta = point.beta->largest();
      }
      own.limits = point.limits;
      own.scale = point.scale;
      own.snapshot = point.snapshot ? snapshots++ : -1;
    }
    memory_->conditions.upload(values);
    memory_->points.upload(points);
    points_ = std::move(points);
    job_.has_offsets =
        job_.layout.terms != nullptr || std::ranges::any_of(points_, [](const Point& point) {
          return point.largest_applied[kAlong] + point.largest_applied[kAcross] > 0;
        });
    job_.tile_words = tile_words(job_.components, job_.has_offsets);
    job_.in_shared_memory = shared_bytes(job_.has_offsets) <= kMostSharedBytes;
    job_.point_count = static_cast<int>(points_.size());
    for (MemberState& state : states_) state.point = 0;
    memory_->states.upload(states_);
  }

  bool launch(const std::function<void(const MemberReport&)>& report) {
    const int threads = job_.layout.threads;
    const size_t bytes =
        job_.in_shared_memory ? shared_bytes(job_.has_offsets) : shared_header_bytes(threads);
    if (wanted_.request.method != Method::kNeel) {
      launch_threads(RunMembers<false, 1>{job_}, job_.members, threads, bytes);
    } else if (job_.components == 1) {
      launch_threads(RunMembers<true, 1>{job_}, job_.members, threads, bytes);
    } else {
      launch_threads(RunMembers<true, 2>{job_}, job_.members, threads, bytes);
    }
    earlier_states_ = states_;
    memory_->states.download(states_);
    download_results();
    for (size_t member = 0; member < states_.size(); ++member) report_on(member, report);
    return std::ranges::all_of(
        states_, [&](const MemberState& state) { return state.point == job_.point_count; });
  }

  void unload() {
    std::vector<int8_t> spins(starts_.size() * sites());
    memory_->spins.download(spins);
    for (size_t member = 0; member < starts_.size(); ++member)
      starts_[member].system->set_spins(std::span(spins).subspan(member * sites(), sites()));
    if (starts_.size() == 1 && !wanted_.scales_moments) kept_ = kept_of(*starts_.front().system);
  }

 private:
  /// A member's budget for one launch, in passes. The upper limit is for the latency of a pass.
  static constexpr size_t kLeastBudget = 256, kMostBudget = 8192;
  static constexpr size_t kMostSharedBytes = size_t{48} * 1024;
  /// For each kind of result, so that reading it takes about as long as a launch.
  static constexpr size_t kResultBytes = size_t{1} << 25;
  static constexpr size_t kLongestRound = 256;
  /// Where events are not recorded, some members still list some for the detection of flicker.
  static constexpr size_t kWatchedMembers = 16, kWatchedEvents = 2048;

  /// The device memory that grows with the members; see Job.
  struct Memory {
    Buffer<MemberState> states;
    Buffer<int8_t> spins, seen, snapshots;
    Buffer<double> moments, barriers, betas, scaled, exact_sums, weights, switch_times, conditions;
    Buffer<int32_t> work, fields;
    Buffer<float> shares, local_parts;
    Buffer<Point> points;
    Buffer<Outcome> outcomes;
    Buffer<DeviceEvent> events;
  };

  /// What the sums of a lone member describe.
  struct Kept {
    const System* system = nullptr;
    const int32_t* memory = nullptr;
    Stamp fields, exact;
  };

  Kept kept_of(const System& system) const {
    const System::Revisions& revisions = system.revisions();
    return {&system, job_.fields,
            Stamp(revisions.spins, revisions.structure, system.moment().revision()),
            Stamp(revisions.spins, revisions.parameters)};
  }

  size_t sites() const { return job_.model.extent.sites(); }
  size_t work_words(bool has_offsets) const {
    return static_cast<size_t>(job_.layout.size() / kTilePlaces) *
           tile_words(job_.components, has_offsets);
  }
  size_t shared_bytes(bool has_offsets) const {
    return shared_header_bytes(job_.layout.threads) + sizeof(int32_t) * work_words(has_offsets);
  }
  /// Over all members. Choosing a switch takes about as long as 128 more slots.
  size_t passes_per_launch() const {
    return size_t{kMostSlotsPerLaunch} * multiprocessors_ / (job_.layout.size() + 128);
  }

  /// The most passes that one switch can count for, with or without the filter.
  size_t longest_step() const {
    const StepCosts& costs = job_.costs;
    const bool neel = wanted_.request.method == Method::kNeel;
    return std::max(costs.coefficients + costs.partners,
                    neel ? costs.exact_event : costs.exact_array);
  }

  StepCosts step_costs(const System& system) const {
    const LocalWork work = LocalWork::of(system);
    const int exact_array = kExactSourceCost * work.most_terms;
    return {.partners = work.terms_per_switch / kTermsPerPass,
            .coefficients = job_.layout.rows * work.most_terms / kTermsPerPass,
            .exact_magnet = job_.components * work.most_terms / kTermsPerPass,
            .exact_array = exact_array,
            // weigh_exactly() finds each landscape twice. A tabulated law needs an iteration.
            .exact_event = kExactPassCost * (system.barrier_model().tabulated() ? 8 : 1) +
                           2 * job_.components * exact_array};
  }

  /// Fills in and uploads what the members have in common.
  void describe(const System& system) {
    const Request& request = wanted_.request;
    const bool neel = request.method == Method::kNeel;
    structure_.reset();
    structure_ = structures_->of(system);
    job_.components = neel ? system.barrier_components() : 1;
    job_.model = structure_->model(system, job_.components);
    const Structure::Compact& compact = structure_->compact(system, job_.components);
    job_.scales = SmallNeel::scales_of(system, compact.table);
    job_.layout = placement_.upload(system, compact, job_.scales);
    job_.costs = step_costs(system);
    job_.has_filter = !neel || system.barrier_model().has_filter();
    job_.period = 1 / attempt_frequency(system, request);
    job_.period_mantissa = static_cast<float>(std::frexp(job_.period, &job_.period_exponent));
    job_.cap = log_cap(system.barrier_model().vanished);
    if (!neel) job_.batches = batch_rule(system, request);

    log_frequencies_.upload(system.log_frequency().stored());
    job_.model.arrays.log_frequency = {log_frequencies_.data(),
                                       system.log_frequency().rows().stride};
    job_.magnetisation = wanted_.magnetisation || wanted_.moment;
    job_.moment = wanted_.moment;
    job_.energy = wanted_.energy;
    job_.axes = structure_->axes();
    if (wanted_.weights != nullptr) order_weights_.upload(*wanted_.weights);
    job_.order_weights = wanted_.weights != nullptr ? order_weights_.data() : nullptr;
    job_.correlation_links = correlation_.upload(wanted_.neighbours);
    job_.correlation_starts = correlation_.starts.data();
  }

  /// Makes room for `count` members. Returns false if fewer might fit.
  bool reserve(size_t count) {
    const bool lists = wanted_.request.record, neel = wanted_.request.method == Method::kNeel;
    size_t budget = passes_per_launch() / count;
    if (lists) budget = std::min(budget, kResultBytes / sizeof(DeviceEvent) / count);
    job_.budget = static_cast<int>(
        std::clamp(budget, std::min(kLeastBudget, passes_per_launch()), kMostBudget));
    job_.members = static_cast<int>(count);
    job_.listing_members = static_cast<int>(lists  ? count
                                            : neel ? std::min(count, kWatchedMembers)
                                                   : 0);
    // Metropolis goes beyond its budget by up to one warp of attempts, and then ends its batch.
    job_.most_events =
        static_cast<int>(lists ? job_.budget + 2 * kWarp + (neel ? 0 : sites()) : kWatchedEvents);
    const size_t per_point =
        std::max(count * std::max(sizeof(Outcome), wanted_.takes_snapshots ? sites() : 0),
                 3 * sizeof(double) * sites());
    round_length_ =
        std::clamp<size_t>(kResultBytes / per_point, 1, std::min(wanted_.points, kLongestRound));
    try {
      allocate(count);
      return true;
    } catch (const OutOfMemory&) {
      memory_.reset();
      if (count == 1) throw;
      return false;
    }
  }

  void allocate(size_t count) {
    if (!memory_) memory_ = std::make_unique<Memory>();
    Memory& memory = *memory_;
    const auto room = [](auto& buffer, size_t items) {
      buffer.reserve(items);
      return items > 0 ? buffer.data() : nullptr;
    };
    const size_t all = count * sites(), places = count * job_.layout.size();
    const ptrdiff_t stride = job_.model.extent.row_length();
    SiteArrays& arrays = job_.model.arrays;
    job_.states = room(memory.states, count);
    job_.model.spins = room(memory.spins, all);
    arrays.moment = {room(memory.moments, all), stride};
    arrays.beta = {room(memory.betas, all), stride};
    arrays.plain[static_cast<int>(Parameter::kAnisotropy) - kFirstPlain] = {
        room(memory.barriers, all), stride};
    job_.work =
        room(memory.work, shared_bytes(true) > kMostSharedBytes ? count * work_words(true) : 0);
    job_.fields = room(memory.fields, job_.components * places);
    job_.shares = room(memory.shares, all);
    job_.local_parts = room(memory.local_parts, job_.layout.terms != nullptr ? 3 * places : 0);
    job_.scaled = room(memory.scaled, wanted_.scales_moments ? 2 * all : 0);
    job_.exact_sums = room(memory.exact_sums, 2 * all);
    job_.seen = room(memory.seen, 2 * all);
    job_.weights = room(memory.weights, wanted_.request.method == Method::kNeel ? all : 0);
    job_.switch_times = room(memory.switch_times, wanted_.averaged_moment ? all : 0);
    job_.points = room(memory.points, round_length_);
    room(memory.conditions, 3 * sites() * round_length_);
    job_.outcomes = room(memory.outcomes, count * round_length_);
    job_.snapshots = room(memory.snapshots, wanted_.takes_snapshots ? all * round_length_ : 0);
    job_.events = room(memory.events, static_cast<size_t>(job_.listing_members) * job_.most_events);
  }

  /// Uploads one array for all members, where write(system, out) fills the stretch of each.
  template <class T, class Write>
  void upload_each(Buffer<T>& buffer, const Write& write) {
    std::vector<T> values(starts_.size() * sites());
    for (size_t member = 0; member < starts_.size(); ++member)
      write(*starts_[member].system, values.data() + member * sites());
    buffer.upload(values);
  }

  void upload_values(Buffer<double>& buffer, const SiteValues& (System::*values_of)() const) {
    const Extent& extent = job_.model.extent;
    upload_each(buffer, [&](const System& system, double* out) {
      for (int row = 0; row < extent.cells_y; ++row)
        out = std::copy_n((system.*values_of)().rows().at(row, 0), extent.row_length(), out);
    });
  }

  void upload_members(bool keeps_fields, bool keeps_exact_sums) {
    const MemberState before = states_.empty() ? MemberState{} : states_.front();
    states_.clear();
    self_energies_.clear();
    for (const MemberStart& start : starts_) {
      const System& system = *start.system;
      states_.push_back({.run = start.progress,
                         .seed = start.seed,
                         .beta = system.beta().largest(),
                         .moment = system.moment().largest(),
                         .free_moment = system.largest_free_moment(),
                         .anisotropy = system.anisotropy().largest_size(),
                         .scale = -1,
                         .point = 0,
                         .events = 0,
                         .summed = keeps_fields ? before.summed : 0,
                         .reference = before.reference,
                         .exact_sums_cleared = keeps_exact_sums && before.exact_sums_cleared &&
                                               !wanted_.averaged_moment,
                         .idle = false,
                         .equal_moments = system.moment().uniform()});
      self_energies_.push_back(wanted_.energy ? self_energy(system) : 0);
    }
    upload_each(memory_->spins,
                [](const System& system, int8_t* out) { std::ranges::copy(system.spins(), out); });
    upload_values(memory_->moments, &System::moment);
    upload_values(memory_->barriers, &System::barrier_anisotropy);
    upload_values(memory_->betas, &System::beta);
    if (std::ranges::all_of(states_, &MemberState::equal_moments)) return;
    upload_each(memory_->shares, [&](const System& system, float* out) {
      FilterScales scales = job_.scales;
      scales.moment = system.moment().largest();
      for (int index = 0; index < system.extent().sites(); ++index)
        out[index] = scales.share(system.moment()[system.extent().site(index)]);
    });
  }

  /// Reads those rows of the results that the last launch has written.
  void download_results() {
    first_point_ = job_.point_count;
    int end = 0, events = 0;
    for (size_t member = 0; member < states_.size(); ++member) {
      events = std::max(events, states_[member].events);
      if (states_[member].point == earlier_states_[member].point) continue;
      first_point_ = std::min(first_point_, earlier_states_[member].point);
      end = std::max(end, states_[member].point);
    }
    events_.resize(static_cast<size_t>(events) * job_.listing_members);
    memory_->events.download(events_);
    outcomes_.resize(std::max(end - first_point_, 0) * states_.size());
    memory_->outcomes.download(outcomes_, first_point_ * states_.size());
    size_t snapshots = 0;
    for (int point = end - 1; point >= first_point_; --point) {
      if (points_[point].snapshot < 0) continue;
      first_snapshot_ = points_[point].snapshot;
      ++snapshots;
    }
    snapshots_.resize(snapshots * states_.size() * sites());
    memory_->snapshots.download(snapshots_, first_snapshot_ * states_.size() * sites());
  }

  void report_on(size_t member, const std::function<void(const MemberReport&)>& report) {
    const MemberState &earlier = earlier_states_[member], &state = states_[member];
    int listed = 0;
    int64_t switches_before = earlier.run.switches;
    const auto events_of = [&](const Progress& run) -> std::span<const DeviceEvent> {
      own_events_.clear();
      for (int64_t left = run.switches - std::exchange(switches_before, 0);
           left > 0 && listed < state.events; --left)
        own_events_.push_back(
            events_[static_cast<size_t>(listed++) * job_.listing_members + member]);
      return own_events_;
    };
    for (int point = earlier.point; point < state.point; ++point) {
      const Outcome& outcome = outcomes_[(point - first_point_) * states_.size() + member];
      const Measurement measured = measurement_of(outcome, member, points_[point].scale);
      std::span<const int8_t> snapshot;
      if (const int number = points_[point].snapshot; number >= 0)
        snapshot =
            std::span(snapshots_)
                .subspan(((number - first_snapshot_) * states_.size() + member) * sites(), sites());
      report({member, outcome.run, events_of(outcome.run), &measured, snapshot});
    }
    const uint64_t last_step =
        state.point == earlier.point
            ? earlier.run.step
            : outcomes_[(state.point - 1 - first_point_) * states_.size() + member].run.step;
    if (state.run.step != last_step) report({member, state.run, events_of(state.run), nullptr, {}});
  }

  Measurement measurement_of(const Outcome& outcome, size_t member, double scale) const {
    const double* sums = outcome.sums;
    const auto vector = [&](Sum first) {
      return Vector3{sums[first], sums[first + 1], sums[first + 2]};
    };
    const MemberState& state = states_[member];
    const Vector3 magnetisation = vector(kSpinSum) / job_.model.magnets;
    return {magnetisation,
            state.equal_moments ? magnetisation * (state.moment * scale)
                                : vector(kMomentSum) / job_.model.magnets,
            vector(kAveragedSum),
            sums[kEnergySum] + self_energies_[member] * scale * scale,
            sums[kOrderSum],
            sums[kCorrelatedCount] > 0 ? sums[kCorrelationSum] / sums[kCorrelatedCount] : 0};
  }

  std::shared_ptr<SharedStructure> structures_;
  std::shared_ptr<Structure> structure_;
  int multiprocessors_;

  MemberJob wanted_;
  Job job_{};
  Placement placement_;
  Buffer<double> log_frequencies_, order_weights_;
  DeviceLinks correlation_;
  std::unique_ptr<Memory> memory_;
  Kept kept_;
  size_t round_length_ = 1;

  std::vector<MemberStart> starts_;
  std::vector<double> self_energies_;  ///< per member, at the scale 1 [J]
  std::vector<Point> points_;
  std::vector<MemberState> states_, earlier_states_;  ///< after and before the last launch

  // The results of the last launch, from these rows on.
  int first_point_ = 0, first_snapshot_ = 0;
  std::vector<Outcome> outcomes_;
  std::vector<int8_t> snapshots_;
  std::vector<DeviceEvent> events_, own_events_;
};

}  // namespace hotspice::cuda
