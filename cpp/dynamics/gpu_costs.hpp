// Estimates of whether a GPU would beat the CPU. docs/cuda.md says where their figures come from.
#pragma once

#include <functional>

#include "dynamics/run.hpp"

namespace hotspice {

/// A GPU, and how far the user insists on it.
struct GpuOffer {
  bool required;  ///< if not, it takes only the runs that it is estimated to win
  int multiprocessors;
};

/// The local terms that a lane of a GPU sums, one after another, in the time of a pass over the
/// magnets. Each waits for memory.
constexpr int kTermsPerPass = 4;

/// What exchange and listed couplings cost a member on a GPU.
struct LocalWork {
  static LocalWork of(const System& system);

  int most_terms = 0;  ///< of one magnet
  /// The most that a lane sums after a switch, when 32 lanes share the partners of the magnet, and
  /// each partner sums all of its own terms.
  int terms_per_switch = 0;
};

/// The size of a protocol, or of a single run.
struct JobSize {
  double members = 1, points = 1;
  /// Per member: those that it is sure to make, and those that a time limit may spare it.
  double sure_attempts = 0, possible_attempts = 0;
  /// Estimates how many of the possible attempts are made. It is slow, and so is called only if the
  /// choice depends on it. Without it, each magnet is taken to switch once.
  std::function<double()> likely_attempts{};

  // The largest among the members and the points.
  double beta = 0;                     ///< 1/kT [1/J]
  double field = 0;                    ///< [T]
  double moment = 0, free_moment = 0;  ///< as in FilterScales [A m^2]
  double anisotropy = 0;               ///< [J]
  double scale = 1;  ///< that the job puts on the moments, and its square on the barriers

  int threads = 1;  ///< of the CPU

  /// Adds a run of this method to the attempts.
  void count_run(Method method, const Limits& limits);
  /// Takes the parameters of a member into the extremes.
  void include(const System& member);
};

/// The Neel events per second in the present state, if the moments were scaled by `scale`. The
/// applied field is scaled along with them, which is close enough for an estimate.
double present_event_rate(System& system, const Request& request, double scale);

/// With a block of threads per member.
bool gpu_wins_members(const System& system, const Request& request, const JobSize& job,
                      const GpuOffer& gpu);

/// With kernels over the whole array. `demand` is that of the CPU's route.
bool gpu_wins_whole_array(System& system, const Request& request, const Demand& demand,
                          const GpuOffer& gpu);

}  // namespace hotspice
