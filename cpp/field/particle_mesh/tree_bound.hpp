// A rigorous bound on the residuals of scattered magnets, as a tree code on their k-d tree.
//
// A pending switch adds, to each node of a set that covers all sites, a bound on its |K| there:
//   sum of |K_ij| over pending j outside the window <= sum of those values from root to leaf i.
// It is the counterpart of table/residual_bound.hpp; see "The particle mesh" in
// docs/architecture.md.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "field/deferred/tile_bounds.hpp"
#include "field/particle_mesh/particle_mesh.hpp"
#include "support/prefetch.hpp"

namespace hotspice {

/// Per leaf, a set of nodes that covers every site, each with the largest |K| that a switch in the
/// leaf has there outside its window. The nodes are small nearby, and large far away.
class TreeBoundTable {
 public:
  struct Entry {
    int node;
    float coupling;  ///< in units of unit(); few digits, so that sums are exact
  };

  TreeBoundTable(const ParticleMesh& solver, int reach, int threads);

  std::span<const Entry> of(int site) const { return entries_[site / SiteTree::kLeaf]; }
  const SiteTree& tree() const { return tree_; }
  double unit() const { return unit_; }

  /// Per node, the largest entry, and the mean over all switches.
  std::vector<float> peaks, means;

  /// The depth of each node, copied out of the tree so that it stays in the cache.
  std::vector<uint8_t> depths;

 private:
  const SiteTree& tree_;
  double unit_;
  std::vector<std::vector<Entry>> entries_;
};

class TreeBound {
 public:
  TreeBound() = default;
  explicit TreeBound(std::shared_ptr<const TreeBoundTable> table);

  void prefetch(int site) const {
    const auto entries = table_->of(site);
    prefetch_range(entries.data(), entries.data() + entries.size());
  }
  void account_for(int site, bool remove);
  void clear();

  /// At least the sum of |K| between `site` and the pending switches outside its window.
  double at(int site) const {
    double sum = 0;
    table_->tree().for_each_above(site / SiteTree::kLeaf, [&](int node) { sum += sums_[node]; });
    return sum * table_->unit();
  }

  /// At least at(site), for every site.
  double largest() const;

  const TreeBoundTable& table() const { return *table_; }
  const std::vector<double>& sums() const { return sums_; }

 private:
  std::shared_ptr<const TreeBoundTable> table_;
  std::vector<double> sums_, peaks_;  ///< per node, and the largest so far per depth
};

/// TileBounds whose tiles are the leaves of the tree.
class LeafBounds final : public TileBounds {
 public:
  /// Leaves room for `expected` pending switches, spread evenly. `bound` must outlive this object.
  LeafBounds(const TreeBound& bound, double expected);

  const std::vector<Block>& follow(Site site) override;
  double at(Site site) const override { return tile_bounds_[site.column / SiteTree::kLeaf]; }
  double largest_in(const Block& block) const override;
  void for_each_part(const Block& block, const PartVisitor& visit) const override {
    constexpr int kPart = 8 * SiteTree::kLeaf;
    for (int done = 0; done < block.columns; done += kPart) {
      const Block part{0, block.column + done, 1, std::min(kPart, block.columns - done)};
      visit(part, largest_in(part));
    }
  }

 private:
  const TreeBound* bound_;
  std::vector<double> limits_, tile_bounds_;  ///< per node, and per leaf
  std::vector<Block> risen_;
};

}  // namespace hotspice
