// The few sites nearest to each site of a unit cell, from which neighbours and vertices are
// inferred.
#pragma once

#include <span>
#include <vector>

#include "lattice/site.hpp"
#include "physics/vectors.hpp"

namespace hotspice {

class NearSites {
 public:
  /// Lists each site itself and up to `others` more, nearest first. If the cell `repeats`, those
  /// may lie in the eight cells around it. `points` and `period` are in metres.
  NearSites(std::vector<Vector3> points, Vector2 period, bool repeats, int others, int threads);

  struct Candidate {
    Bond bond;
    Vector3 gap;  ///< from the start of the bond to its end [m]
  };

  int sites() const { return static_cast<int>(points_.size()); }
  int per_site() const { return per_site_; }
  int threads() const { return threads_; }

  Candidate candidate(int site, int rank) const {
    const int number = numbers_[static_cast<size_t>(site) * per_site_ + rank];
    if (!repeats_) return {{site, 0, 0, number}, points_[number] - points_[site]};
    const int cell = number / sites();
    const Bond bond{site, cell / 3 - 1, cell % 3 - 1, number - cell * sites()};
    return {bond, image(bond.to, bond.dy, bond.dx) - points_[site]};
  }

  /// Per site, the distance to the nearest other [m], or infinity.
  std::vector<double> nearest_distances() const;

  /// The distances of the pairs up to `limit` [m] apart, and then the shortest beyond it, if any.
  std::vector<double> distances_within(double limit) const;

  /// The pairs up to `limit` [m] apart, in both directions.
  std::vector<Bond> bonds_within(double limit) const;

 private:
  Vector3 image(int site, int dy, int dx) const {
    return points_[site] + Vector3{dx * period_.x, dy * period_.y, 0};
  }

  /// Calls visit(candidate, distance) for each site's candidates up to `limit` [m] away, but for
  /// those in its own place. Returns the shortest distance beyond.
  template <class Visit>
  double for_each_within(double limit, const Visit& visit) const;

  std::vector<Vector3> points_;
  Vector2 period_;
  bool repeats_;
  int per_site_, threads_;
  std::vector<int> numbers_;  ///< [site][rank]; with repeats, the cell times sites() plus the site
};

}  // namespace hotspice
