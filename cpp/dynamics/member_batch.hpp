// What a GPU is given and what it reports, when it runs each member of an ensemble on one block of
// threads. A single small simulation is an ensemble of one.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "dynamics/run.hpp"

namespace hotspice {

/// The most sites that a member can have.
constexpr int kMostMemberSites = 4096;

/// What a launch counts for in a Slice [ns]; enough to have its clock read.
constexpr double kLaunchCost = 1e6;

/// Observables of one state. Those that were not asked for are 0.
struct Measurement {
  Vector3 magnetisation{};    ///< the mean of the magnets' unit vectors
  Vector3 moment{};           ///< the mean of their moment vectors [A m^2]
  Vector3 averaged_moment{};  ///< the total moment, averaged over the time of the run [A m^2]
  double energy = 0;          ///< [J]
  double order = 0, correlation = 0;
};

/// What all members have in common, beside the lattice, its magnets, its terms and the pins.
struct MemberJob {
  Request request;  ///< its limits do not count
  size_t points = 1;
  bool scales_moments = false, takes_snapshots = false;

  // What to measure at the end of each point.
  bool magnetisation = false, moment = false, averaged_moment = false, energy = false;
  const Neighbours* neighbours = nullptr;        ///< for the correlation
  const std::vector<double>* weights = nullptr;  ///< of the order parameter, per site
};

/// One run of every member, and its conditions.
struct MemberPoint {
  Limits limits;
  SiteValues applied[2];
  std::optional<SiteValues> beta{};  ///< without it, each member keeps its own
  double scale = 1;                  ///< as in Sample::scale_moments()
  bool snapshot = false;
};

/// A member as it is loaded. Its system must outlive the use of the batch.
struct MemberStart {
  System* system;
  uint64_t seed;
  Progress progress;  ///< in its first point
};

/// What one member did at one point, during one launch.
struct MemberReport {
  size_t member;
  Progress progress;
  /// All of them if the request records. Otherwise some or none, for the detection of flicker.
  std::span<const DeviceEvent> events;
  const Measurement* measurement;    ///< null if the point is not done
  std::span<const int8_t> snapshot;  ///< empty unless the point is done, and takes one
};

/// Members on a GPU. They go through their points in rounds, and a round takes one or more short
/// launches. No result depends on those, or on how many members are loaded together, except for the
/// attempts after which an endless Metropolis run is found to be frozen.
class MemberBatch {
 public:
  MemberBatch() = default;
  MemberBatch(const MemberBatch&) = delete;
  MemberBatch& operator=(const MemberBatch&) = delete;
  virtual ~MemberBatch() = default;

  struct Capacity {
    size_t members, points;  ///< that were loaded; that a round can have
  };
  /// Uploads the first of `members`, as many as fit. At least one magnet must be free to switch.
  virtual Capacity load(std::span<const MemberStart> members, const MemberJob& job) = 0;

  virtual void begin_round(std::span<const MemberPoint> points) = 0;
  /// Works for some milliseconds, and reports on each member's points in turn. Returns whether all
  /// have finished the round.
  virtual bool launch(const std::function<void(const MemberReport&)>& report) = 0;

  /// Gives the members' systems their spins.
  virtual void unload() = 0;
};

}  // namespace hotspice
