#pragma once

#include <optional>

#include "dynamics/packed_bands.hpp"
#include "dynamics/stepper.hpp"
#include "field/stencil.hpp"

namespace hotspice {

/// Metropolis batches whose members do not feel each other: exchange, Zeeman and a small cut-off.
/// Bands run on threads and no field is stored. The trajectory is that of the general path.
class ShortRange {
 public:
  /// Whether this path applies to the run, and is worth the loss of the stored fields.
  bool suits(Stepper& stepper, const BatchGrid& grid);

  void advance(Stepper& stepper, const BatchGrid& grid);

 private:
  /// What one thread needs, and what it did.
  struct alignas(64) Worker {
    PaddedVector<uint32_t> places, lucks;
    PaddedVector<int8_t> scratch;
    PackedBatch packed{};
    std::vector<int64_t> spin_changes;
    std::vector<int> switched;
    int64_t attempts = 0, switches = 0;
  };

  void run_band(const Stepper& stepper, int8_t* spins, const Batch& batch, int band,
                Worker& worker) const;
  void collect(Stepper& stepper, int workers);

  std::optional<Stencil> stencil_;
  Stamp stencil_stamp_;
  std::optional<PackedBands> packed_;
  SiteArrays arrays_{};
  std::vector<Worker> workers_;
};

}  // namespace hotspice
