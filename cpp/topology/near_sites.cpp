#include "topology/near_sites.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "physics/constants.hpp"
#include "support/memory.hpp"
#include "topology/nearest.hpp"

namespace hotspice {

NearSites::NearSites(std::vector<Vector3> points, Vector2 period, bool repeats, int others,
                     int threads)
    : points_(std::move(points)), period_(period), repeats_(repeats), threads_(threads) {
  if (points_.empty() || others < 0) throw std::invalid_argument("there are no sites to search");
  const int cells = repeats ? 9 : 1;
  per_site_ = std::min(others + 1, cells * sites());
  require_memory(sites() * (56.0 * cells + 4.0 * per_site_), "finding the nearest magnets");
  std::vector<Vector3> images;
  for (int cell = 0; repeats && cell < cells; ++cell) {
    for (int site = 0; site < sites(); ++site)
      images.push_back(image(site, cell / 3 - 1, cell % 3 - 1));
  }
  numbers_.resize(static_cast<size_t>(sites()) * per_site_);
  NearestPoints(repeats ? images : points_)
      .find_own(cells / 2 * sites(), sites(), per_site_, numbers_.data(), threads);
}

template <class Visit>
double NearSites::for_each_within(double limit, const Visit& visit) const {
  double beyond = kInfinity;
  for (int site = 0; site < sites(); ++site) {
    for (int rank = 0; rank < per_site_; ++rank) {
      const Candidate other = candidate(site, rank);
      const double distance = norm(other.gap);
      if (distance > limit) {
        beyond = std::min(beyond, distance);
        break;
      }
      if (distance > 0) visit(other, distance);
    }
  }
  return beyond;
}

std::vector<double> NearSites::nearest_distances() const {
  std::vector<double> distances(sites(), kInfinity);
  for (int site = 0; site < sites(); ++site) {
    for (int rank = 0; rank < per_site_ && distances[site] == kInfinity; ++rank) {
      if (const double distance = norm(candidate(site, rank).gap); distance > 0)
        distances[site] = distance;
    }
  }
  return distances;
}

std::vector<double> NearSites::distances_within(double limit) const {
  std::vector<double> distances;
  const double beyond = for_each_within(
      limit, [&](const Candidate& /*other*/, double distance) { distances.push_back(distance); });
  if (beyond < kInfinity) distances.push_back(beyond);
  return distances;
}

std::vector<Bond> NearSites::bonds_within(double limit) const {
  std::vector<Bond> bonds;
  for_each_within(
      limit, [&](const Candidate& other, double /*distance*/) { bonds.push_back(other.bond); });
  return bonds;
}

}  // namespace hotspice
