#include "field/particle_mesh/minimum_image.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "support/interrupt.hpp"

namespace hotspice {
namespace {

/// As a share of the box: just over the distance within which two magnets count as in line.
constexpr double kEdgeOffset = 2 * kInLine;

}  // namespace

MinimumImage::Strips::Strips(const MagnetList& all, int axis, double side, double width)
    : sites(all.size()), of_site(all.size()) {
  std::vector<std::pair<double, int>> places(all.size());
  for (int site = 0; site < all.size(); ++site) places[site] = {all.place(site)[axis], site};
  std::sort(places.begin(), places.end());
  magnets.reserve(all.size());
  const double most = 2 * std::sqrt(all.size());
  for (int slot = 0; slot < all.size(); ++slot) {
    const auto [place, site] = places[slot];
    const auto full = [&, place = place] {
      return place > places[starts.back()].first + width || slot - starts.back() > most;
    };
    if (slot == 0 || (full() && place > places[slot - 1].first + 2 * kEdgeOffset * side))
      starts.push_back(slot);
    sites[slot] = site;
    of_site[site] = count();
    magnets.push_back(all[site]);
  }
  starts.push_back(all.size());
}

MinimumImage::MinimumImage(const SiteTree& tree, const MagnetList& magnets, const ParticleLaw& law,
                           const ParticleKernels& kernels)
    : magnets_(magnets),
      law_(law),
      kernels_(kernels),
      outer_(law, tree.nodes().front().box.centre) {
  // Strips must be narrow, since the polynomials are extrapolated by up to one strip width.
  const double count = std::max(std::sqrt(magnets.size()), 100.0);
  strips_.emplace_back(magnets, 0, law.box.x, law.box.x / count);
  strips_.emplace_back(magnets, 1, law.box.y, law.box.y / count);
  by_crossing_.resize(magnets.size());
  std::vector<int> next = strips_[1].starts;
  for (const int site : strips_[0].sites) by_crossing_[next[strips_[1].of_site[site]]++] = site;
}

double MinimumImage::sweep_cost(int components) const {
  return (0.4 + 0.8 * components) * static_cast<double>(outer_.size()) * magnets_.size();
}

double MinimumImage::source_cost(double pair_cost) const {
  return 30.0 * static_cast<double>(outer_.size()) + pair_cost * std::sqrt(magnets_.size());
}

void MinimumImage::add(std::span<const Source> sources, Sums sums, int threads,
                       bool interruptible) const {
  for (const int axis : {0, 1}) {
    Groups groups(strips_[axis].count());
    for (const Source& source : sources)
      groups[strips_[axis].of_site[source.site]].push_back(source);
    correct_images(axis, groups, sums, threads, interruptible);
    if (axis == 1) sweep(groups, sums, interruptible);
  }
}

void MinimumImage::sweep(const Groups& rows, Sums sums, bool interruptible) const {
  const Strips& columns = strips_[0];
  const size_t size = outer_.size();
  // The series at the start of the present row, and the step that it takes at each column.
  std::vector<double> first(size, 0.0);
  std::vector<double> steps(size * columns.count(), 0.0);
  std::vector<uint8_t> used(columns.count(), 0);
  const auto step_of = [&](int site) {
    used[columns.of_site[site]] = 1;
    return steps.data() + size * columns.of_site[site];
  };
  for (const std::vector<Source>& row : rows) {
    if (interruptible) check_interrupt();
    for (const auto& [site, moment] : row)
      outer_.expand(magnets_[site], -moment, {first.data(), step_of(site), nullptr, nullptr});
  }
  std::vector<double> series;
  for (size_t row = 0; row < rows.size(); ++row) {
    if (interruptible) check_interrupt();
    for (const auto& [site, moment] : rows[row])
      outer_.expand(magnets_[site], -moment, {nullptr, nullptr, first.data(), step_of(site)});
    series = first;
    int column = 0;
    for (int slot = strips_[1].starts[row]; slot < strips_[1].starts[row + 1]; ++slot) {
      const int site = by_crossing_[slot];
      for (; column <= columns.of_site[site]; ++column) {
        const double* step = steps.data() + size * column;
        if (used[column] != 0)
          std::transform(series.begin(), series.end(), step, series.begin(), std::plus<>());
      }
      const Vector2 found = outer_.read(series.data(), magnets_[site], sums.across != nullptr);
      sums.along[site] += found.x;
      if (sums.across != nullptr) sums.across[site] += found.y;
    }
  }
}

void MinimumImage::correct_images(int axis, const Groups& groups, Sums sums, int threads,
                                  bool interruptible) const {
  const Strips& strips = strips_[axis];
  PaddedVector<double> along(magnets_.size(), 0.0);
  PaddedVector<double> across(sums.across != nullptr ? magnets_.size() : 0, 0.0);
  const ParticleColumns targets = strips.magnets.columns();
  const double* places = axis == 0 ? targets.x : targets.y;
  const auto correct_strips = [&](int first, int last) {
    for (int strip = first; strip < last; ++strip) {
      if (groups[strip].empty()) continue;
      const int begin = strips.starts[strip];
      const int end = strips.starts[strip + 1];
      for (const auto& [site, moment] : groups[strip]) {
        const Particle source = magnets_[site];
        const auto start = [&, site = site](int of) {
          return strips_[of].magnets.place(strips_[of].starts[strips_[of].of_site[site]])[of];
        };
        const Vector2 edge{source.x + kEdgeOffset * law_.box.x,
                           source.y + kEdgeOffset * law_.box.y};
        const auto stop = static_cast<int>(
            std::upper_bound(places + begin, places + end, axis == 0 ? edge.x : edge.y) - places);
        kernels_.correct_images(law_, targets, begin, stop, source, moment,
                                {{start(0), start(1)}, axis == 0 ? -kInfinity : edge.x},
                                along.data(), sums.across != nullptr ? across.data() : nullptr);
      }
      for (int slot = begin; slot < end; ++slot) {
        sums.along[strips.sites[slot]] += along[slot];
        if (sums.across != nullptr) sums.across[strips.sites[slot]] += across[slot];
      }
    }
  };
  double cost = 0;
  for (int strip = 0; strip < strips.count(); ++strip)
    cost += 8.0 * static_cast<double>(groups[strip].size()) *
            (strips.starts[strip + 1] - strips.starts[strip]);
  interruptible ? interruptible_ranges(threads, strips.count(), cost, correct_strips)
                : parallel_ranges(threads, strips.count(), cost, correct_strips);
}

}  // namespace hotspice
