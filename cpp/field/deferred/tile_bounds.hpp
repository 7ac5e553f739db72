#pragma once

#include <functional>
#include <vector>

#include "lattice/window.hpp"

namespace hotspice {

/// Per tile of sites, an upper limit on FieldBackend::bound(). It seldom rises, so that whatever
/// was computed from it stays valid for many switches.
class TileBounds {
 public:
  TileBounds() = default;
  TileBounds(const TileBounds&) = delete;
  TileBounds& operator=(const TileBounds&) = delete;
  virtual ~TileBounds() = default;

  /// After the back end has taken a switch at `site`: lists the blocks whose limit had to rise.
  virtual const std::vector<Block>& follow(Site site) = 0;
  virtual double at(Site site) const = 0;
  virtual double largest_in(const Block& block) const = 0;
  /// Cuts `block` into parts, and calls visit(part, a limit that holds throughout it).
  using PartVisitor = std::function<void(const Block&, double)>;
  virtual void for_each_part(const Block& block, const PartVisitor& visit) const = 0;
};

}  // namespace hotspice
