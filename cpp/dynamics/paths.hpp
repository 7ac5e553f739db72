// The one place that chooses how a run is computed.
//
// A *path* is an implementation of a sampler. All paths of a method sample the same distribution,
// so the choice affects speed only. Each path lists the features that it supports, in kPaths of
// paths.cpp. A new feature or parameter is thus kept off every path until someone adds it there.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "dynamics/gpu_costs.hpp"
#include "dynamics/metropolis/packed_bands.hpp"
#include "dynamics/run.hpp"
#include "field/stencil.hpp"

namespace hotspice {

/// In the order in which they are tried.
enum class Path : uint8_t {
  kGpuMembers,  ///< a block of threads runs a whole small array
  kGpu,         ///< kernels over the whole array, for each event or batch
  kClusters,    ///< Wolff's algorithm, which stores no field
  kPacked,      ///< Metropolis on bytes in SIMD lanes
  kShortRange,  ///< Metropolis from the neighbouring spins, on threads
  kSmallArray,  ///< Neel dynamics with one 32-bit pass per switch
  kRanked,      ///< only the magnets that may switch next are known exactly
  kDeferred,    ///< a switch updates a window, and its far field later
  kLocal,       ///< a switch updates a window, beyond which it has no field
  kEager,       ///< a switch updates every magnet
};
constexpr size_t kPathCount = static_cast<size_t>(Path::kEager) + 1;

const char* name_of(Path path);

/// What a run may involve. A set of them is a mask of the bits 1 << feature.
enum Feature : uint8_t {
  kMagnetostatics,
  kListedCouplings,
  kSwitchHook,    ///< a user-defined energy that is told of each switch
  kCustomEnergy,  ///< user-defined energies per magnet
  kAppliedField,
  kUnevenTemperature,
  kExchange,
  kPins,
  kUnevenFrequencies,
  kTimedAttempts,
  kChosenSites,
  kRateScaling,
  kNonMonotonicBarrier,  ///< only where the method bounds barriers
  kOtherBarrier,         ///< any but the simple law, continued or balanced
  kFirstParameter,       ///< plus its slot: a plain parameter that differs from its default
};
using Features = uint64_t;

/// The path that a run took, and why it took no earlier one.
struct PathReport {
  std::string reason() const;

  Path path = Path::kEager;
  const char* backend = "none";  ///< Coupling::name()
  Method method = Method::kNeel;
  Features features = 0;
  /// Per path, why it was passed over although it supports the run; or null.
  std::array<const char*, kPathCount> reasons_against{};
};

/// What a sampler needs to follow the chosen path.
struct Route {
  Path path = Path::kEager;
  Demand demand{};                   ///< for the steps that use stored fields without the ranking
  BatchGrid grid{};                  ///< of Metropolis batches
  const Stencil* stencil = nullptr;  ///< on the short-range and the packed path
  const PackedBands* packed = nullptr;    ///< on the packed path
  const CompactTable* compact = nullptr;  ///< on the small-array path
  double log_error = 0;                   ///< there, FilterScales::log_error()
};

class PathSelector {
 public:
  /// Chooses the path of `run`. Throws if the method cannot run with its features, or not on a
  /// `gpu` that is required. The route is valid until the next call.
  Route choose(System& system, const Run& run, bool hook, const GpuOffer* gpu);
  /// Throws as choose() would under `conditions`, which have yet to be set.
  static void check(const System& system, const Request& request, const Conditions& conditions,
                    const GpuOffer* gpu);

  /// Whether `gpu` takes a whole protocol of this system and others like it, on Path::kGpuMembers.
  /// If not, later reports say why. `gpu` may be null.
  bool choose_members(const System& system, const Request& request, bool hook, const JobSize& job,
                      const GpuOffer* gpu);
  /// Throws if `gpu` is required, and cannot run an ensemble of such systems.
  static void check_members(const System& system, const Request& request, const GpuOffer* gpu);

  /// The report of the latest choice, if any.
  const std::optional<PathReport>& report() const { return report_; }

 private:
  /// Why a path that supports the run should not take it; or null, with the route filled in.
  const char* reason_against(Path path, System& system, const Run& run, const GpuOffer* gpu,
                             Route& route);
  const char* reason_against_small_array(System& system, Route& route);
  const char* reason_against_stencil(System& system, const Run& run, Route& route);

  std::optional<PathReport> report_;
  // From choose_members().
  bool ensemble_has_gpu_ = false;
  const char* reason_against_members_ = nullptr;

  std::optional<Stencil> stencil_;
  Stamp stencil_stamp_;
  std::unique_ptr<PackedBands> packed_;
  const CompactTable* compact_ = nullptr;
  Stamp compact_stamp_;
};

}  // namespace hotspice
