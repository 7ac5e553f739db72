#include "dynamics/gpu_costs.hpp"

#include <algorithm>

#include "dynamics/kmc/small_neel.hpp"

namespace hotspice {
namespace {

// All costs are in nanoseconds.

/// The GPU must win by this factor, since its costs have not been measured on hardware.
constexpr double kSafety = 1.5;

/// Whether the 32-bit filter serves the whole job. Most cards are slow without it.
bool stays_filtered(const System& system, const Request& request, const JobSize& job) {
  const bool neel = request.method == Method::kNeel;
  const BarrierModel& model = system.barrier_model();
  if (neel && !model.has_filter()) return false;
  const Coupling* coupling = system.coupling();
  const int components = neel ? system.barrier_components() : 1;
  FilterScales scales = SmallNeel::scales_of(
      system, coupling != nullptr ? coupling->compact_table(components) : nullptr);
  scales.beta = std::max(scales.beta, job.beta);
  for (double& applied : scales.applied) applied = std::max(applied, job.field);
  return (neel ? scales : scales.without_barriers()).log_error() < kLargestLogError;
}

}  // namespace

void JobSize::count_run(Method method, const Limits& limits) {
  const bool timed = method == Method::kNeel && limits.duration < kInfinity;
  (timed ? possible_attempts : sure_attempts) += std::min({limits.attempts, limits.updates, 1e15});
}

bool gpu_wins_members(const System& system, const Request& request, const JobSize& job,
                      const GpuOffer& gpu) {
  const double sites = system.extent().sites();
  const bool neel = request.method == Method::kNeel;
  // A run that ends on time is taken to switch each magnet once.
  const double attempts = job.sure_attempts + std::min(job.possible_attempts, sites);
  const double switches = neel ? attempts : attempts / 4;

  // Without a stray field, the CPU passes over no magnets.
  const bool far_field = system.coupling() != nullptr;
  const double cpu_switch = far_field ? std::min(100 + 0.25 * sites, 1000.0) : neel ? 200 : 0;
  const double cpu_attempt = neel ? 0 : far_field ? 30 : 5;
  const double cpu_member =
      switches * cpu_switch + attempts * cpu_attempt + job.points * (300 + sites);
  const double cpu = cpu_member * job.members / std::min<double>(job.threads, job.members);

  // A pass takes a block's latency, or its share of a full GPU if that is more.
  const double passes = switches + (neel ? 0 : attempts / 32) + 16 * job.points + sites / 4;
  const double pass = std::max(1500 + sites, job.members * 1.6 * sites / gpu.multiprocessors);
  const double transfers = 1e6 + job.members * (500 + 10 * sites + 100 * job.points);
  return kSafety * (passes * pass + transfers) < cpu && stays_filtered(system, request, job);
}

bool gpu_wins_whole_array(System& system, const Request& request, const Demand& demand,
                          const GpuOffer& gpu) {
  // The CPU's windows cost far less than the GPU's pass over all magnets, and simultaneous
  // switching is an approximation. That leaves Neel dynamics that must renew every rate.
  constexpr double kLaunches = 40e3, kRatePerSite = 100, kUploadPerSite = 100;
  if (request.method != Method::kNeel || demand.use != Demand::Use::kAllSites) return false;
  if (system.coupling() == nullptr || system.lattice().scattered) return false;
  const double sites = system.extent().sites();
  JobSize job;
  job.count_run(request.method, request.limits());
  const double events = std::max(job.sure_attempts, 1.0);
  const double cpu = (2 * sites + system.plan(demand).cost) / system.threads();
  return kSafety *
             (kLaunches + sites * (kRatePerSite / gpu.multiprocessors + kUploadPerSite / events)) <
         cpu;
}

}  // namespace hotspice
