#pragma once

#include <memory>
#include <span>

#include "protocols/protocol.hpp"

namespace hotspice {

/// Takes samples through their protocols on a GPU. Those that fit there together form a batch,
/// which goes through all points before the next one is loaded.
class GpuRounds {
 public:
  /// Each sample has a protocol, and all stand at the start of the same point. `model` has the
  /// device and the applied field. All must outlive this.
  GpuRounds(Engine& model, std::span<Sample* const> samples, std::span<Protocol> protocols);

  /// Works until all samples have done `end` points, which returns true, or the slice ends. `end`
  /// must stay the same until then, and so must the samples.
  bool advance(size_t end, Slice& slice);

  /// Gives the samples that are on the GPU their spins, and the conditions of their latest points.
  void unload();

 private:
  void load(size_t end);
  void begin_round(size_t end);

  Engine& model_;
  std::span<Sample* const> samples_;
  std::span<Protocol> protocols_;
  std::unique_ptr<MemberBatch> batch_;
  size_t first_ = 0;  ///< sample of the batch
  MemberBatch::Capacity loaded_{};
  size_t round_end_ = 0;  ///< in points
  bool round_done_ = true;
};

}  // namespace hotspice
