#pragma once

#include "field/slack_map.hpp"
#include "field/stray_field.hpp"

namespace hotspice {

/// A SlackMap or a TreeSlack, whichever suits the field.
class Ceilings {
 public:
  void reset(const StrayField& stray, const Extent& extent, const Kernels& kernels,
             double expected) {
    scattered_ = stray.coupling()->cloud() != nullptr;
    scattered_ ? tree_.reset(stray.tree_bound(), expected)
               : tiles_.reset(stray.owed_bound(), extent, kernels, expected);
  }

  const std::vector<Block>& follow(Site site) {
    return scattered_ ? tree_.follow(site) : tiles_.follow(site);
  }
  double at(Site site) const { return scattered_ ? tree_.at(site) : tiles_.at(site); }
  double largest_in(const Block& block) const {
    return scattered_ ? tree_.largest_in(block) : tiles_.largest_in(block);
  }

  template <class Visit>
  void for_each_part(const Block& block, const Visit& visit) const {
    scattered_ ? tree_.for_each_part(block, visit) : tiles_.for_each_part(block, visit);
  }

 private:
  bool scattered_ = false;
  SlackMap tiles_;
  TreeSlack tree_;
};

}  // namespace hotspice
