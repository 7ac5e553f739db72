#pragma once

#include <vector>

#include "dynamics/stepper.hpp"

namespace hotspice {

/// Metropolis-Hastings for batches whose members do not interact: exchange, Zeeman and a small
/// cut-off only. Bands run on threads and no field is stored. The trajectory is the eager one.
class ShortRange {
 public:
  void advance(Stepper& stepper);

 private:
  /// One thread's buffers, and the counts and switches of its bands.
  struct alignas(64) Worker {
    PaddedVector<uint32_t> places, variates;
    PaddedVector<int8_t> scratch;
    PackedBatch packed{};
    std::vector<int64_t> spin_changes;
    std::vector<int> switched;
    int64_t attempts = 0, switches = 0;
  };

  void run_band(const Stepper& stepper, int8_t* spins, const Batch& batch, int band,
                Worker& worker) const;
  void collect(Stepper& stepper, int workers);

  SiteArrays arrays_{};
  std::vector<Worker> workers_;
};

}  // namespace hotspice
