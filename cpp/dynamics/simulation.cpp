#include "dynamics/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "field/energies.hpp"
#include "support/scoped_flag.hpp"

namespace hotspice {
namespace {

bool takes_time(const Request& request) {
  return request.method == Method::kNeel ||
         (request.method == Method::kMetropolis && request.timed);
}

void check_frequency(const System& system, const Request& request) {
  if (request.attempt_frequency > 0 && system.frequencies_differ() && takes_time(request)) {
    throw std::invalid_argument(
        "the magnets have attempt frequencies of their own, which the keyword attempt_freq would "
        "override; leave it out, or set mm.attempt_freq");
  }
}

}  // namespace

Simulation::Simulation(System system, uint64_t seed)
    : system_(std::move(system)), clock_{.seed = seed, .disorder_seed = seed} {}

System& Simulation::system() {
  if (device_ && device_->ahead()) device_->download(system_);
  return system_;
}

void Simulation::set_spins(std::span<const int8_t> spins) {
  system().set_spins(spins);
  if (clock_.batch.length_left > 0) clock_.batch.next_member();
}

void Simulation::reseed(uint64_t seed) {
  clock_.disorder_seed = seed;
  renew_noise(seed);
}

void Simulation::renew_noise(uint64_t seed) {
  clock_.seed = seed;
  clock_.batch = {};
}

void Simulation::set_device(std::unique_ptr<Device> device) {
  if (device && device->offer().required && system_.coupling() != nullptr)
    system_.coupling()->table(kAlong);
  system();
  batch_.reset();
  device_ = std::move(device);
}

bool Simulation::advance(Run& run, Slice& slice) {
  if (run.finished()) return true;
  const ScopedFlag guard(running_,
                         "a user-defined energy cannot run the simulation that is calling it");
  Stepper stepper(system_, clock_, run, hook_, slice);
  check_frequency(system_, run.request);
  if (system_.barrier_model().has_rule()) {
    BarrierModel model = system_.barrier_model();
    model.scale = run.request.moment_scale;
    system_.set_barrier_model(model);
  }
  const bool empty = system_.magnets() == 0;
  if ((takes_time(run.request) && system_.all_pinned()) ||
      (empty && run.request.method == Method::kNeel)) {
    stepper.pass_time(kInfinity);
  } else if (!empty) {
    const int64_t switches_before = run.switches;
    dispatch(stepper);
    if (run.switches > switches_before) run.active_until = run.attempts;
    if (run.endless && run.request.method == Method::kMetropolis &&
        run.attempts - run.active_until >= system_.magnets()) {
      run.active_until = run.attempts;
      if (Metropolis::is_frozen(system(), run.request)) run.frozen = run.stopped = true;
    }
  } else {
    run.stopped = true;
  }
  return run.finished();
}

void Simulation::dispatch(Stepper& stepper) {
  const Method method = stepper.run.request.method;
  stepper.route = paths_.choose(system_, stepper.run, has_hook(), gpu());
  if (stepper.route.path == Path::kGpuMembers) return advance_as_member(stepper);
  if (stepper.route.path == Path::kGpu) {
    const bool timed = method == Method::kMetropolis && stepper.run.request.timed;
    if (!timed || !clock_.batch.under_way()) return device_->advance(stepper);
    // A device takes batches whole, and leaves the one in which time runs out to the host.
    system();
    return Metropolis::finish_timed_batch(stepper);
  }
  system();
  switch (method) {
    case Method::kNeel:
      return neel().advance(stepper);
    case Method::kMetropolis:
      return metropolis_.get().advance(stepper);
    case Method::kWolff:
      return wolff_.get().advance(stepper);
    case Method::kLoops:
      return loops().advance(stepper);
    case Method::kAstroid:
    case Method::kSteepestDescent:
    case Method::kDescent:
      return descent().advance(stepper);
  }
}

void Simulation::advance_as_member(Stepper& stepper) {
  const Request& request = stepper.run.request;
  if (request.method == Method::kNeel) check_barrier_model(system_);
  if (!batch_) batch_ = device_->make_batch();
  const MemberStart start{&system(), clock_.seed, stepper.progress()};
  const MemberPoint point{request.limits(), {system_.applied(kAlong), system_.applied(kAcross)}};
  batch_->load({&start, 1}, {request});
  batch_->begin_round({&point, 1});
  while (!batch_->launch([&](const MemberReport& report) { follow(stepper.run, report); }) &&
         !stepper.paused()) {
    stepper.spend(kLaunchCost);
  }
  batch_->unload();
}

bool Simulation::choose_members(const Request& request, const JobSize& job, const GpuOffer* gpu) {
  if (!paths_.choose_members(system_, request, has_hook(), job, gpu)) return false;
  check_frequency(system_, request);
  return true;
}

void Simulation::follow(Run& run, const MemberReport& report) {
  Slice unused;
  Stepper stepper(system_, clock_, run, hook_, unused);
  stepper.catch_up(report.progress, report.events);
  if (report.progress.timed_out) stepper.pass_time(kInfinity);
  if (run.request.method != Method::kNeel) return;
  for (const DeviceEvent& event : report.events) neel().flicker().note(event.site);
}

void Simulation::trim() {
  system_.trim();
  metropolis_.drop();
  if (Neel* neel = neel_.made()) neel->trim(system_);
  if (Descent* descent = descent_.made()) descent->has_ranked() ? descent->trim() : descent_.drop();
}

Run Simulation::complete(const Request& request) {
  Run run(request);
  for (Slice slice; !advance(run, slice);) slice = Slice();
  return run;
}

void Simulation::check(const Request& request, bool uniform_temperature, bool applied_field) const {
  PathSelector::check(system_, request, {uniform_temperature, applied_field, has_hook()}, gpu());
  check_frequency(system_, request);
  if (takes_time(request) || !request.ignore_barrier) check_barrier_model(system_);
}

Vector3 Simulation::magnetisation() {
  const Vector3 total =
      device_ && device_->ahead() ? device_->sums(system_).spin : system_.spin_sum();
  return total / std::max(system_.magnets(), 1);
}

Vector3 Simulation::mean_moment() {
  if (system_.moment().uniform()) return magnetisation() * system_.moment().largest();
  return system().moment_sum() / std::max(system_.magnets(), 1);
}

double Simulation::energy() {
  if (device_ && device_->ahead()) return device_->sums(system_).energy + self_energy(system_);
  return total_energy(system_);
}

}  // namespace hotspice
