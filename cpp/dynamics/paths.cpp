#include "dynamics/paths.hpp"

#include <algorithm>
#include <bit>

#include "dynamics/kmc/small_neel.hpp"
#include "dynamics/member_batch.hpp"
#include "dynamics/metropolis/selection.hpp"

namespace hotspice {
namespace {

template <class... Members>
constexpr uint64_t set_of(Members... members) {
  return ((uint64_t{1} << static_cast<int>(members)) | ...);
}

constexpr int feature_of(Parameter plain) {
  return kFirstParameter + static_cast<int>(plain) - kFirstPlain;
}

/// For the paths that take all energies and barriers from physics/site_arrays.hpp, and that
/// therefore see every parameter.
constexpr Features kAllParameters = ~Features{0} << kFirstParameter;
/// What every path but Wolff's and the packed one supports.
constexpr Features kBasics = set_of(kMagnetostatics, kAppliedField, kUnevenTemperature, kExchange,
                                    kPins, kUnevenFrequencies, feature_of(Parameter::kAnisotropy));
constexpr Features kStoredFields =
    kBasics | kAllParameters | set_of(kListedCouplings, kCustomEnergy, kRateScaling, kOtherBarrier);
constexpr Features kSiteBySite = set_of(kSwitchHook, kTimedAttempts, kChosenSites);

struct PathRow {
  const char* name;
  uint64_t methods;
  Features supported;
};

/// In the order of Path.
constexpr std::array<PathRow, kPathCount> kPaths{{
    {"gpu-ensemble", set_of(Method::kNeel, Method::kMetropolis),
     kBasics | set_of(kListedCouplings, kNonMonotonicBarrier, kOtherBarrier)},
    {"gpu", set_of(Method::kNeel, Method::kMetropolis),
     kBasics | set_of(kListedCouplings, kTimedAttempts, kNonMonotonicBarrier, kOtherBarrier)},
    {"clusters", set_of(Method::kWolff),
     set_of(kExchange, kPins, kUnevenFrequencies, feature_of(Parameter::kAnisotropy))},
    {"packed", set_of(Method::kMetropolis), kBasics & ~set_of(kMagnetostatics, kPins)},
    {"short-range", set_of(Method::kMetropolis), kBasics},
    {"small-array", set_of(Method::kNeel),
     (kBasics & ~set_of(kUnevenFrequencies)) | set_of(kListedCouplings)},
    {"ranked", set_of(Method::kNeel, Method::kSteepestDescent, Method::kAstroid), kStoredFields},
    {"deferred", set_of(Method::kNeel, Method::kMetropolis, Method::kLoops, Method::kDescent),
     kStoredFields | kSiteBySite},
    {"local", set_of(Method::kNeel, Method::kMetropolis, Method::kLoops, Method::kDescent),
     kStoredFields | kSiteBySite | set_of(kNonMonotonicBarrier)},
    {"eager", ~set_of(Method::kWolff), ~Features{0}},
}};

const PathRow& row_of(Path path) { return kPaths[static_cast<size_t>(path)]; }
bool serves(Path path, Method method) { return (row_of(path).methods & set_of(method)) != 0; }
Features unsupported(Path path, Features features) { return features & ~row_of(path).supported; }

/// A clause that names the first of `features`.
std::string first_of(Features features) {
  constexpr std::array<const char*, kFirstParameter> kClauses{
      "there is a magnetostatic energy", "there is a CouplingEnergy",
      "there is a user-defined energy",  "there is a user-defined energy",
      "there is an applied field",       "T is not uniform",
      "there is an ExchangeEnergy",      "some magnets are pinned",
      "attempt_freq is not uniform",     "attempts take time",
      "idx chooses the magnets",         "there is a time_resolution",
      "the barrier is not monotonic",    "the barrier is parabolic or has a jump"};
  const int feature = std::countr_zero(features);
  if (feature < kFirstParameter) return kClauses[feature];
  return std::string(kParameters[kFirstPlain + feature - kFirstParameter].name) + " is in use";
}

Features features_of(const System& system, const Request& request, const Conditions& conditions) {
  Features features = 0;
  const auto note = [&](int feature, bool present) { features |= present ? set_of(feature) : 0; };
  const bool bounds_barriers =
      request.method == Method::kNeel ||
      (request.method == Method::kSteepestDescent && !request.ignore_barrier);
  note(kMagnetostatics, system.coupling() != nullptr);
  note(kListedCouplings, system.listed() != nullptr);
  note(kSwitchHook, conditions.hook);
  note(kCustomEnergy, !system.custom(kAlong).zero());
  note(kAppliedField, conditions.applied_field);
  note(kUnevenTemperature, !conditions.uniform_temperature);
  note(kExchange, system.neighbours() != nullptr);
  note(kPins, system.has_pins());
  note(kUnevenFrequencies, system.frequencies_differ());
  note(kTimedAttempts, request.method == Method::kMetropolis && request.timed);
  note(kChosenSites, request.sites != nullptr);
  note(kRateScaling, request.time_resolution > 0);
  note(kNonMonotonicBarrier, bounds_barriers && !system.barrier_model().monotonic());
  const BarrierModel& model = system.barrier_model();
  note(kOtherBarrier, request.method == Method::kNeel && !model.has_filter() &&
                          !(model.tabulated() && model.continuous()));
  for (const ParameterRow& row : std::span(kParameters).subspan(kFirstPlain)) {
    const SiteValues& values = system.plain(row.which);
    note(feature_of(row.which), !values.uniform() || values.largest() != row.default_value);
  }
  return features;
}

/// Throws if Wolff's algorithm or a requested GPU cannot run with `features`; neither falls back to
/// another path in silence. The exception is an update of chosen magnets, which runs on the CPU.
void refuse_unsupported(Method method, Features features, const GpuOffer* gpu) {
  if (method == Method::kWolff) {
    const Features obstacles = unsupported(Path::kClusters, features);
    if (obstacles == 0 && (features & set_of(kExchange)) != 0) return;
    throw std::invalid_argument(
        "Wolff clusters need exchange alone at one temperature, but " +
        (obstacles != 0 ? first_of(obstacles) : "there is no ExchangeEnergy") +
        "; use Scheme.METROPOLIS");
  }
  if (gpu == nullptr || !gpu->required || !serves(Path::kGpu, method) ||
      (features & set_of(kChosenSites)) != 0)
    return;
  const Features obstacles = unsupported(Path::kGpu, features);
  if ((obstacles & set_of(kSwitchHook, kCustomEnergy)) != 0)
    throw std::invalid_argument("a user-defined energy cannot run on a GPU");
  if ((obstacles & set_of(kRateScaling)) != 0)
    throw std::invalid_argument(
        "time_resolution does not work on a GPU; set device='cpu', or leave it out");
  if (obstacles != 0)
    throw std::invalid_argument("this cannot run on a GPU, because " + first_of(obstacles) +
                                "; set device='cpu'");
}

/// What the method needs from the stray field when no ranking helps it.
Demand demand_of(const System& system, const Request& request, Features features) {
  using Use = Demand::Use;
  const int for_gains = request.ignore_barrier ? 1 : system.barrier_components();
  switch (request.method) {
    case Method::kNeel:
      return {unsupported(Path::kDeferred, features) == 0 ? Use::kRates : Use::kAllSites,
              system.barrier_components()};
    case Method::kMetropolis:
      return {Use::kDecisions, request.timed ? system.barrier_components() : 1};
    case Method::kDescent:
      return {Use::kDecisions, for_gains};
    case Method::kSteepestDescent:
      return {Use::kAllSites, for_gains};
    case Method::kAstroid:
      return {Use::kAllSites, system.lattice().in_plane() ? 2 : 1};
    case Method::kWolff:
    case Method::kLoops:
      break;
  }
  return {Use::kDecisions, 1};
}

constexpr const char* kSlower = "it is estimated to be slower";
constexpr const char* kOverruled = "another path was asked for";
constexpr const char* kForSingles = "an ensemble uses a GPU only through gpu-ensemble";
constexpr const char* kOnCpu = "the device is the CPU";

const char* reason_against_members(const System& system, const Request& request, const JobSize& job,
                                   const GpuOffer& gpu) {
  static_assert(kMostMemberSites == 4096);
  if (system.extent().sites() > kMostMemberSites) return "the array has more than 4,096 sites";
  if (system.preference() != PathPreference::kAutomatic) return kOverruled;
  if (system.magnets() == 0 || system.all_pinned()) return "no magnet can switch";
  return gpu.required || gpu_wins_members(system, request, job, gpu) ? nullptr : kSlower;
}

const char* reason_against_ranking(System& system, Method method, const Demand& plain) {
  const PathPreference preference = system.preference();
  if (preference == PathPreference::kEager) return kOverruled;
  if (method == Method::kNeel && system.coupling() == nullptr) return "there is no far field";
  const Plan& ranked = system.plan({Demand::Use::kRanking, plain.components});
  if (ranked.reach == kEverywhere) return kSlower;
  if (method != Method::kNeel) return nullptr;
  if (ranked.pending == 0) return "there is no far field";
  if (preference != PathPreference::kAutomatic)
    return preference == PathPreference::kRanked ? nullptr : kOverruled;
  return ranked.cost < system.plan(plain).cost ? nullptr : kSlower;
}

const char* reason_against_window(Path path, System& system, const Demand& demand) {
  if (system.preference() == PathPreference::kEager) return kOverruled;
  const int reach = system.plan(demand).reach;
  if (reach == kEverywhere) return kSlower;
  const bool far_field =
      system.coupling() != nullptr && reach < system.coupling()->profile(demand.components).support;
  return path == Path::kDeferred && !far_field ? "there is no far field" : nullptr;
}

}  // namespace

const char* name_of(Path path) { return row_of(path).name; }

std::string PathReport::reason() const {
  std::string text;
  for (Path other{}; other < path; other = static_cast<Path>(static_cast<int>(other) + 1)) {
    const char* against = reasons_against[static_cast<size_t>(other)];
    const Features obstacles = unsupported(other, features);
    if (other == Path::kGpuMembers && against == kOnCpu) continue;  // The next path says so too.
    if (!serves(other, method) || (against == nullptr && obstacles == 0)) continue;
    text += std::string(text.empty() ? "" : "; ") + "not " + name_of(other) + ", because " +
            (against != nullptr ? against : first_of(obstacles));
  }
  return text.empty() ? "it is the first choice for this method" : text;
}

void PathSelector::check(const System& system, const Request& request, const Conditions& conditions,
                         const GpuOffer* gpu) {
  refuse_unsupported(request.method, features_of(system, request, conditions), gpu);
}

void PathSelector::check_members(const System& system, const Request& request,
                                 const GpuOffer* gpu) {
  if (gpu == nullptr || !gpu->required) return;
  const Features obstacles =
      unsupported(Path::kGpuMembers, features_of(system, request, Conditions::of(system, false)));
  std::string cause = obstacles != 0 ? first_of(obstacles) : "";
  if (obstacles == set_of(kTimedAttempts)) cause += " (METROPOLIS_TIME)";
  if (!serves(Path::kGpuMembers, request.method)) {
    cause = request.method == Method::kWolff     ? "it has no Wolff clusters"
            : request.method == Method::kLoops   ? "it has no loop moves"
            : request.method == Method::kAstroid ? "it has no Stoner-Wohlfarth rule"
                                                 : "it has no relax() or minimize()";
  }
  if (system.extent().sites() > kMostMemberSites) {
    cause = "a member has " + std::to_string(system.extent().sites()) + " sites, and may have " +
            std::to_string(kMostMemberSites);
  }
  if (!cause.empty()) {
    throw std::invalid_argument("an ensemble cannot do this on a GPU, because " + cause +
                                "; set its device to 'auto' or 'cpu'");
  }
}

bool PathSelector::choose_members(const System& system, const Request& request, bool hook,
                                  const JobSize& job, const GpuOffer* gpu) {
  reason_against_members_ = nullptr;
  ensemble_has_gpu_ = gpu != nullptr;
  if (gpu == nullptr) return false;
  const Features features = features_of(system, request, Conditions::of(system, hook));
  if (!serves(Path::kGpuMembers, request.method) || unsupported(Path::kGpuMembers, features) != 0)
    return false;
  reason_against_members_ = reason_against_members(system, request, job, *gpu);
  if (reason_against_members_ != nullptr) return false;
  report_ = {Path::kGpuMembers, system.coupling() != nullptr ? "table" : "none", request.method,
             features};
  return true;
}

Route PathSelector::choose(System& system, const Run& run, bool hook, const GpuOffer* gpu) {
  const Request& request = run.request;
  const Features features = features_of(system, request, Conditions::of(system, hook));
  refuse_unsupported(request.method, features, gpu);
  if (gpu != nullptr) ensemble_has_gpu_ = false;  // This simulation has a device of its own.
  PathReport report{.method = request.method, .features = features};
  if (system.coupling() != nullptr) report.backend = system.coupling()->name();
  Route route{.demand = demand_of(system, request, features)};
  if (request.method == Method::kMetropolis && !request.sites)
    route.grid = batch_grid(system, request);

  for (size_t place = 0; place < kPathCount; ++place) {
    route.path = static_cast<Path>(place);
    if (route.path <= Path::kGpu && gpu == nullptr) {
      // The members of an ensemble have no device of their own.
      report.reasons_against[place] = !ensemble_has_gpu_         ? kOnCpu
                                      : route.path == Path::kGpu ? kForSingles
                                                                 : reason_against_members_;
    } else if (serves(route.path, request.method) && unsupported(route.path, features) == 0) {
      report.reasons_against[place] = reason_against(route.path, system, run, gpu, route);
      if (report.reasons_against[place] == nullptr) break;
    }
  }
  report.path = route.path;
  if (route.path <= Path::kGpu && system.coupling() != nullptr) report.backend = "table";
  report_ = report;
  return route;
}

const char* PathSelector::reason_against(Path path, System& system, const Run& run,
                                         const GpuOffer* gpu, Route& route) {
  switch (path) {
    case Path::kGpuMembers: {
      JobSize job{.threads = system.threads()};
      job.count_run(run.request.method, run.request.limits());
      return reason_against_members(system, run.request, job, *gpu);
    }
    case Path::kGpu:
      return gpu->required || gpu_wins_whole_array(system, run.request, route.demand, *gpu)
                 ? nullptr
                 : kSlower;
    case Path::kPacked:
      if (const char* why = reason_against_stencil(system, run, route)) return why;
      packed_ = PackedBands::plan(system, route.grid);
      if (!packed_)
        return "it needs the densest batches, uniform parameters and bonds of one strength";
      route.packed = &*packed_;
      return nullptr;
    case Path::kShortRange:
      return reason_against_stencil(system, run, route);
    case Path::kSmallArray:
      return reason_against_small_array(system, route);
    case Path::kRanked:
      return reason_against_ranking(system, run.request.method, route.demand);
    case Path::kDeferred:
    case Path::kLocal:
      return reason_against_window(path, system, route.demand);
    case Path::kClusters:
    case Path::kEager:
      break;
  }
  return nullptr;
}

const char* PathSelector::reason_against_small_array(System& system, Route& route) {
  // Beyond the first size, a window around the switch is quicker than a pass, unless couplings far
  // above kT would make that window large or call for the ranking.
  constexpr int kAlwaysQuicker = 3200, kMostSites = 12'000;
  const Coupling* coupling = system.coupling();
  const int sites = system.extent().sites();
  if (system.preference() != PathPreference::kAutomatic) return kOverruled;
  if (coupling == nullptr) return "there is no stray field";
  if (sites > kMostSites) return kSlower;
  if (sites > kAlwaysQuicker && system.plan(route.demand).reach != kEverywhere &&
      reason_against_ranking(system, Method::kNeel, route.demand) != nullptr) {
    return kSlower;
  }
  compact_stamp_.refresh(Stamp(system.revisions().parameters),
                         [&] { compact_ = coupling->compact_table(route.demand.components); });
  if (compact_ == nullptr) return "there is no table of couplings";
  if (compact_->group_offsets().size() > kMostGroups) return kSlower;
  route.compact = compact_;
  route.log_error = SmallNeel::scales_of(system, compact_).log_error();
  return route.log_error < kLargestLogError ? nullptr
                                            : "32 bits cannot resolve kT among these energies";
}

const char* PathSelector::reason_against_stencil(System& system, const Run& run, Route& route) {
  if (system.preference() != PathPreference::kAutomatic) return kOverruled;
  if (route.grid.single()) return "a batch is a single magnet";
  if (run.within_batch) return "a batch is under way on another path";
  stencil_stamp_.refresh(Stamp(system.revisions().structure),
                         [&] { stencil_ = Stencil::of(system); });
  if (!stencil_ || !stencil_->separates(route.grid)) return "the members of a batch are coupled";
  // This path drops the stored fields, which a short run would not make up for.
  const double attempts = std::min(std::max<double>(run.request.attempts, route.grid.capacity()),
                                   run.updates_left() * route.grid.capacity());
  if (32 * attempts < system.magnets()) return kSlower;
  route.stencil = &*stencil_;
  return nullptr;
}

}  // namespace hotspice
