#include "dynamics/simulation.hpp"

#include <utility>

#include "field/energies.hpp"

namespace hotspice {
namespace {

/// Keeps a hook from starting a run within a run.
class RunGuard {
 public:
  explicit RunGuard(bool& running) : running_(running) {
    if (std::exchange(running_, true)) {
      throw std::runtime_error("a user-defined energy cannot run the simulation that is calling it");
    }
  }
  RunGuard(const RunGuard&) = delete;
  RunGuard& operator=(const RunGuard&) = delete;
  ~RunGuard() { running_ = false; }

 private:
  bool& running_;
};

}  // namespace

Simulation::Simulation(System system, uint64_t seed)
    : system_(std::move(system)), clock_{.seed = seed}, descent_(system_.extent()) {}

System& Simulation::system() {
  if (device_ && device_->ahead()) device_->download(system_);
  return system_;
}

void Simulation::set_device(std::unique_ptr<Device> device) {
  system();
  device_ = std::move(device);
}

bool Simulation::advance(Run& run, Slice& slice) {
  if (run.finished()) return true;
  const RunGuard guard(running_);
  Stepper stepper(system_, clock_, run, hook_, slice);
  if (system_.magnets() > 0) {
    dispatch(stepper);
  } else if (run.request.method == Method::kNeel) {
    stepper.pass_time(kInfinity);
  } else {
    run.stopped = true;
  }
  return run.finished();
}

void Simulation::dispatch(Stepper& stepper) {
  const Method method = stepper.run.request.method;
  if (device_ && (method == Method::kNeel || method == Method::kMetropolis)) {
    if (hook_) throw std::invalid_argument("a user-defined energy cannot run on a GPU");
    return device_->advance(stepper);
  }
  system();
  switch (method) {
    case Method::kNeel: return neel_.advance(stepper);
    case Method::kMetropolis: return metropolis_.advance(stepper);
    case Method::kWolff: return wolff_.advance(stepper);
    case Method::kLoops: return loops_.advance(stepper);
    case Method::kAstroid: return descent_.follow_astroid(stepper);
    case Method::kSteepestDescent:
    case Method::kDescent: return descent_.lower_energy(stepper);
  }
}

Run Simulation::complete(const Request& request) {
  Run run(request);
  for (Slice slice; !advance(run, slice);) slice = Slice();
  return run;
}

Run Simulation::attempt_sites(const Request& request, std::span<const int> sites) {
  for (const int site : sites) {
    if (site < 0 || site >= system_.extent().sites()) throw std::out_of_range("no such site");
  }
  const RunGuard guard(running_);
  Run run(request);
  Slice slice;
  Stepper stepper(system(), clock_, run, hook_, slice);
  Metropolis::attempt_sites(stepper, sites);
  return run;
}

Vector2 Simulation::magnetisation() {
  std::vector<int64_t> on_device;
  if (device_ && device_->ahead()) on_device = device_->sums(system_).spins;
  const std::vector<int64_t>& sums = on_device.empty() ? system_.spin_sums() : on_device;
  const Lattice& lattice = system_.lattice();
  Vector2 total{0, 0};
  for (size_t q = 0; q < sums.size(); ++q) {
    const Vector2 axis = lattice.in_plane() ? lattice.axes[q] : Vector2{1, 0};
    total.x += static_cast<double>(sums[q]) * axis.x;
    total.y += static_cast<double>(sums[q]) * axis.y;
  }
  const int magnets = std::max(system_.magnets(), 1);
  return {total.x / magnets, total.y / magnets};
}

double Simulation::energy() {
  return device_ && device_->ahead() ? device_->sums(system_).energy : total_energy(system_);
}

}  // namespace hotspice
