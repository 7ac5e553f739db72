#pragma once

#include <functional>
#include <vector>

#include "lattice/window.hpp"

namespace hotspice {

/// The tile bounds: per tile of sites, an upper limit on FieldBackend::bound(). A tile bound seldom
/// rises, so the rates and scores computed from it stay valid for many switches.
class TileBounds {
 public:
  TileBounds() = default;
  TileBounds(const TileBounds&) = delete;
  TileBounds& operator=(const TileBounds&) = delete;
  virtual ~TileBounds() = default;

  /// Call after FieldBackend::add_switch() at `site`. Returns the blocks whose tile bound rose.
  virtual const std::vector<Block>& follow(Site site) = 0;
  virtual double at(Site site) const = 0;
  virtual double largest_in(const Block& block) const = 0;
  /// Cuts `block` into parts, and calls visit(part, a tile bound that holds for the whole part).
  using PartVisitor = std::function<void(const Block&, double)>;
  virtual void for_each_part(const Block& block, const PartVisitor& visit) const = 0;
};

}  // namespace hotspice
