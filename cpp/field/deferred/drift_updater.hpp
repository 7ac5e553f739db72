#pragma once

#include "lattice/site.hpp"
#include "simd/kernels.hpp"

namespace hotspice {

/// Adds the exact field of each switch to the drifts of a WatchList's members, whose positions it
/// keeps in the order of the list. This base class does nothing: it serves where no far field is
/// deferred, so that the stored sums are exact.
class DriftUpdater {
 public:
  DriftUpdater() = default;
  DriftUpdater(const DriftUpdater&) = delete;
  DriftUpdater& operator=(const DriftUpdater&) = delete;
  virtual ~DriftUpdater() = default;

  virtual void append(Site /*member*/) {}
  /// The last member takes the place of the one that leaves.
  virtual void remove(int /*slot*/) {}
  /// Adds to each drift [T] the field of a change of moment [A m^2] at `site`.
  virtual void follow(Site /*site*/, double /*change*/, const Drifts& /*drifts*/) const {}
  /// The axis of the magnet at `index`, in the frame that its drift is kept in.
  virtual Vector2 axis(int /*index*/) const { return {1, 0}; }
};

/// Removes an entry of a column in constant time: the last one takes its place.
template <class Column>
void swap_out(Column& column, int slot) {
  column[slot] = column.back();
  column.pop_back();
}

}  // namespace hotspice
