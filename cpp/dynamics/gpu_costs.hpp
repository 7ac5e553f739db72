// Estimates of whether a GPU would beat the CPU. docs/cuda.md says where their figures come from.
#pragma once

#include "dynamics/run.hpp"

namespace hotspice {

/// A GPU, and how far the user insists on it.
struct GpuOffer {
  bool required;  ///< if not, it takes only the runs that it is estimated to win
  int multiprocessors;
};

/// The size of a protocol, or of a single run.
struct JobSize {
  double members = 1, points = 1;
  /// Per member: those that it is sure to make, and those that a time limit may spare it.
  double sure_attempts = 0, possible_attempts = 0;
  double beta = 0;   ///< the largest 1/kT [1/J] that the job sets
  double field = 0;  ///< the strongest field that it sets [T]
  int threads = 1;   ///< of the CPU

  /// Adds a run of this method to the attempts.
  void count_run(Method method, const Limits& limits);
};

/// With a block of threads per member.
bool gpu_wins_members(const System& system, const Request& request, const JobSize& job,
                      const GpuOffer& gpu);

/// With kernels over the whole array. `demand` is that of the CPU's route.
bool gpu_wins_whole_array(System& system, const Request& request, const Demand& demand,
                          const GpuOffer& gpu);

}  // namespace hotspice
