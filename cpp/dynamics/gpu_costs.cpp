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
  scales.moment = std::max(scales.moment, job.moment) * job.scale;
  scales.free_moment = std::max(scales.free_moment, job.free_moment) * job.scale;
  scales.anisotropy = std::max(scales.anisotropy, job.anisotropy) * job.scale * job.scale;
  for (double& applied : scales.applied) applied = std::max(applied, job.field);
  return (neel ? scales : scales.without_barriers()).log_error() < kLargestLogError;
}

/// Whether the GPU is faster with the filter, if each member makes so many `attempts`.
bool members_are_faster(const System& system, const Request& request, const JobSize& job,
                        const GpuOffer& gpu, double attempts, const LocalWork& local) {
  const double sites = system.extent().sites();
  const bool neel = request.method == Method::kNeel;
  const double switches = neel ? attempts : attempts / 4;

  // Without a stray field, the CPU passes over no magnets.
  const bool far_field = system.coupling() != nullptr;
  const double cpu_switch = far_field ? std::min(100 + 0.25 * sites, 1000.0) : neel ? 200 : 0;
  const double cpu_attempt = neel ? 0 : far_field ? 30 : 5;
  const double cpu_member = switches * (cpu_switch + local.most_terms) + attempts * cpu_attempt +
                            job.points * (300 + sites);
  const double cpu = cpu_member * job.members / std::min<double>(job.threads, job.members);

  // A pass takes a block's latency, or its share of a full GPU if that is more.
  const double per_switch = 1 + static_cast<double>(local.terms_per_switch) / kTermsPerPass;
  const double per_point = 16 + local.most_terms;
  const double passes =
      switches * per_switch + (neel ? 0 : attempts / 32) + job.points * per_point + sites / 4;
  const double pass = std::max(1500 + sites, job.members * 1.6 * sites / gpu.multiprocessors);
  const double transfers = 1e6 + job.members * (500 + 10 * sites + 100 * job.points);
  return kSafety * (passes * pass + transfers) < cpu;
}

}  // namespace

LocalWork LocalWork::of(const System& system) {
  constexpr int kLanes = 32;
  const int links = system.neighbours() != nullptr ? system.neighbours()->most_per_site() : 0;
  const auto terms_of = [&](int index) {
    return links + static_cast<int>(system.partners(index).size());
  };
  LocalWork work;
  for (int index = 0; index < system.extent().sites(); ++index)
    work.most_terms = std::max(work.most_terms, terms_of(index));
  for (int index = 0; index < system.extent().sites(); ++index) {
    int longest = links > 0 ? work.most_terms : 0;
    for (const Partner& partner : system.partners(index))
      longest = std::max(longest, terms_of(partner.site));
    const int turns = (terms_of(index) + kLanes - 1) / kLanes;
    work.terms_per_switch = std::max(work.terms_per_switch, turns * longest);
  }
  return work;
}

void JobSize::count_run(Method method, const Limits& limits) {
  const bool timed = method == Method::kNeel && limits.duration < kInfinity;
  (timed ? possible_attempts : sure_attempts) += std::min({limits.attempts, limits.updates, 1e15});
}

void JobSize::include(const System& member) {
  beta = std::max(beta, member.beta().largest());
  moment = std::max(moment, member.moment().largest());
  free_moment = std::max(free_moment, member.largest_free_moment());
  anisotropy = std::max(anisotropy, member.anisotropy().largest_size());
}

double present_event_rate(System& system, const Request& request, double scale) {
  system.make_exact(system.barrier_components());
  double total = 0;
  for (int index = 0; index < system.extent().sites(); ++index) {
    const Site site = system.extent().site(index);
    if (system.spins()[index] == 0 || system.pinned(site)) continue;
    Landscape<double> at = system.exact_landscape(site);
    at.beta *= scale * scale;
    total += switching_rate(system.barrier_model(), at, 0);
  }
  return total * attempt_frequency(system, request);
}

bool gpu_wins_members(const System& system, const Request& request, const JobSize& job,
                      const GpuOffer& gpu) {
  const auto wins = [&](double possible_attempts, const LocalWork& local) {
    return members_are_faster(system, request, job, gpu, job.sure_attempts + possible_attempts,
                              local);
  };
  const double sites = system.extent().sites();
  const double most =
      job.likely_attempts ? job.possible_attempts : std::min(job.possible_attempts, sites);
  // The cheap questions come first, since a single simulation asks at every update.
  if (!wins(most, {})) return false;
  const LocalWork local = LocalWork::of(system);
  if (!wins(most, local) || !stays_filtered(system, request, job)) return false;
  return most == 0 || !job.likely_attempts || wins(job.likely_attempts(), local);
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
