#include "field/particle_mesh/tree_bound.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/parallel.hpp"

namespace hotspice {
namespace {

/// A node is not split once it overstates the sum of |K| by less than this share of the true one.
constexpr double kNegligible = 0.03;

/// A safety factor for the rounding of the residual sums, and for the error of far images.
constexpr double kRoundingFactor = 1 + 1e-5;

}  // namespace

TreeBoundTable::TreeBoundTable(const ParticleMesh& solver, int reach, int threads)
    : tree_(solver.tree()),
      unit_(std::max(solver.bound(solver.usual_radius(reach)), 1e-300)),
      entries_(tree_.leaves()) {
  const std::vector<SiteTree::Node>& nodes = tree_.nodes();
  const auto as_entry = [&](size_t node, double coupling) {
    return Entry{static_cast<int>(node),
                 static_cast<float>(coupling / unit_ * kRoundingFactor + 1e-30)};
  };
  parallel_ranges(threads, tree_.leaves(), 5e3 * tree_.leaves(), [&](int first, int last) {
    std::vector<Entry> found;
    for (int leaf = first; leaf < last; ++leaf) {
      const SiteTree::Box& own = nodes[tree_.node_of_leaf(leaf)].box;
      const double radius = solver.radius(leaf * SiteTree::kLeaf, reach);
      const double tail = 2 * kPi * reach * reach * solver.bound(radius);
      found.assign(solver.image_bound() > 0 ? 1 : 0, as_entry(0, solver.image_bound()));
      for (size_t index = 0; index < nodes.size();) {
        const SiteTree::Node& node = nodes[index];
        const double gap = std::sqrt(tree_.squared_gap(own, node.box));
        const double coupling = solver.bound(std::max(gap, radius));
        const double furthest = gap + 2 * (norm(own.half) + norm(node.box.half));
        const double excess = coupling - solver.bound(std::max(furthest, radius));
        const bool whole = node.is_leaf() ||
                           excess * (node.end - node.begin) <= kNegligible * tail ||
                           excess < 0.3 * coupling;
        if (whole && furthest >= radius) found.push_back(as_entry(index, coupling));
        index = whole ? node.next : index + 1;
      }
      entries_[leaf] = found;
    }
  });
  peaks.resize(nodes.size());
  means.resize(nodes.size());
  for (const std::vector<Entry>& entries : entries_) {
    for (const auto& [node, coupling] : entries) {
      peaks[node] = std::max(peaks[node], coupling);
      means[node] += coupling / static_cast<float>(entries_.size());
    }
  }
  for (const SiteTree::Node& node : nodes) depths.push_back(static_cast<uint8_t>(node.depth));
}

TreeBound::TreeBound(std::shared_ptr<const TreeBoundTable> table)
    : table_(std::move(table)),
      sums_(table_->depths.size(), 0.0),
      peaks_(*std::max_element(table_->depths.begin(), table_->depths.end()) + 1, 0.0) {}

void TreeBound::account_for(int site, bool remove) {
  for (const auto& [node, coupling] : table_->of(site)) {
    const double sum = sums_[node] += remove ? -coupling : coupling;
    double& peak = peaks_[table_->depths[node]];
    if (sum > peak) peak = sum;
  }
}

void TreeBound::clear() {
  std::fill(sums_.begin(), sums_.end(), 0.0);
  std::fill(peaks_.begin(), peaks_.end(), 0.0);
}

double TreeBound::largest() const {
  return table_->unit() * std::accumulate(peaks_.begin(), peaks_.end(), 0.0);
}

LeafBounds::LeafBounds(const TreeBound& bound, double expected) : bound_(&bound) {
  const TreeBoundTable& table = bound.table();
  const std::vector<SiteTree::Node>& nodes = table.tree().nodes();
  limits_.resize(nodes.size());
  tile_bounds_.resize(table.tree().leaves());
  std::vector<double> above(nodes.size());
  for (size_t index = 0; index < nodes.size(); ++index) {
    const double mean = expected * table.means[index];
    const double peak = table.peaks[index];
    limits_[index] = std::max(mean + 2 * std::sqrt(mean * peak) + peak, 2 * bound.sums()[index]);
    above[index] = limits_[index] + (index > 0 ? above[nodes[index].parent] : 0);
    if (nodes[index].is_leaf())
      tile_bounds_[nodes[index].begin / SiteTree::kLeaf] = above[index] * table.unit();
  }
}

const std::vector<Block>& LeafBounds::follow(Site site) {
  risen_.clear();
  const TreeBoundTable& table = bound_->table();
  for (const TreeBoundTable::Entry& entry : table.of(site.column)) {
    const double sum = bound_->sums()[entry.node];
    if (sum <= limits_[entry.node]) continue;
    const SiteTree::Node& node = table.tree().nodes()[entry.node];
    const double rise = (2 * sum - std::exchange(limits_[entry.node], 2 * sum)) * table.unit();
    for (int first = node.begin; first < node.end; first += SiteTree::kLeaf)
      tile_bounds_[first / SiteTree::kLeaf] += rise;
    risen_.push_back({0, node.begin, 1, node.end - node.begin});
  }
  return risen_;
}

double LeafBounds::largest_in(const Block& block) const {
  return *std::max_element(&tile_bounds_[block.column / SiteTree::kLeaf],
                           &tile_bounds_[(block.column + block.columns - 1) / SiteTree::kLeaf] + 1);
}

}  // namespace hotspice
