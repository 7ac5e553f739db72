#include "topology/vertex_distances.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "physics/constants.hpp"
#include "support/interrupt.hpp"

namespace hotspice {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

constexpr double kOblique = 0.3;  ///< the sine below which two axes count as parallel

/// The sines, as seen from a magnet's axis, within which another is in its way, or faces it.
constexpr double kInTheWay = 0.12, kFacing = 0.25;

constexpr double kAgreement = 0.15;  ///< two distances agree within this share of their sum

/// One end may lie this many times as far from its vertex as the other. A ray that passes through
/// the vertex of a vacancy would need 3.
constexpr double kLopsided = 2.7, kLopsidedIfCommon = 4.5, kLopsidedIfFacing = 1.5;

constexpr double kCommon = 0.1;  ///< the share of ends above which lopsidedness is by design
constexpr int kMostRounds = 16, kMostCandidates = 32;

double cross(Vector2 a, Vector2 b) { return a.x * b.y - a.y * b.x; }

/// Whether two distances agree to within kAgreement; false if either is NaN.
bool agree(double a, double b) { return std::abs(a - b) < kAgreement * (a + b); }

/// Where the ray of one end crosses that of the end `partner`.
struct Crossing {
  double own = kUnknown, other = kUnknown;  ///< along either ray [m]
  int partner = 0;
  bool confirmed = false;  ///< by a third ray
};

class Rays {
 public:
  Rays(const NearSites& near, std::span<const Vector2> axes)
      : near_(near), axes_(axes), lengths_(2 * axes.size(), kInfinity), facing_(2 * axes.size()) {
    interruptible_ranges(near.threads(), near.sites(), 100.0 * near.sites(),
                         [&](int begin, int end) {
                           for (int site = begin; site < end; ++site) find_obstacles(site);
                         });
  }

  /// Halfway to the magnet that faces this end [m], or NaN.
  double midway(int end) const { return facing_[end] != 0 ? lengths_[end] / 2 : kUnknown; }

  /// For both ends of a magnet, the nearest crossing with another end's ray. An end whose distance
  /// is already known in `known_distances` counts only if the crossing agrees with that distance.
  std::array<Crossing, 2> first_crossings(int site, std::span<const double> known_distances) const {
    Crossing found[2][kMostCandidates];
    int counts[2] = {};
    for (int rank = 0; rank < near_.per_site(); ++rank) {
      const NearSites::Candidate other = near_.candidate(site, rank);
      const Vector2 gap = other.gap.plan();
      const double sine = cross(axes_[site], axes_[other.bond.to]);
      if (!(std::abs(sine) > kOblique)) continue;
      const double own = cross(gap, axes_[other.bond.to]) / sine;
      const double theirs = cross(gap, axes_[site]) / sine;
      const int side = own < 0 ? 1 : 0;
      const Crossing crossing{std::abs(own), std::abs(theirs),
                              2 * other.bond.to + (theirs < 0 ? 1 : 0)};
      if (crossing.own < 0.9 * lengths_[2 * site + side] &&
          crossing.other < 0.9 * lengths_[crossing.partner] &&
          std::min(crossing.own, crossing.other) > kInTheWay * std::sqrt(dot(gap, gap))) {
        found[side][counts[side]++] = crossing;
      }
    }
    return {first_of({found[0], found[0] + counts[0]}, known_distances),
            first_of({found[1], found[1] + counts[1]}, known_distances)};
  }

 private:
  void find_obstacles(int site) {
    for (int rank = 0; rank < near_.per_site(); ++rank) {
      const NearSites::Candidate other = near_.candidate(site, rank);
      const Vector2 gap = other.gap.plan();
      const double distance = std::sqrt(dot(gap, gap));
      const double aside = std::abs(cross(gap, axes_[site]));
      if (!(aside < kFacing * distance)) continue;
      const bool faces = !(std::abs(cross(axes_[site], axes_[other.bond.to])) > kOblique);
      const double ahead = dot(gap, axes_[site]);
      const int end = 2 * site + (ahead < 0 ? 1 : 0);
      if ((faces || aside < kInTheWay * distance) && std::abs(ahead) < lengths_[end]) {
        lengths_[end] = std::abs(ahead);
        facing_[end] = faces ? 1 : 0;
      }
    }
  }

  static Crossing first_of(std::span<const Crossing> crossings,
                           std::span<const double> known_distances) {
    Crossing best;
    double lowest = kInfinity;
    for (Crossing crossing : crossings) {
      const double theirs = known_distances[crossing.partner];
      if (!std::isnan(theirs) && !agree(theirs, crossing.other)) continue;
      const auto agrees = [&](const Crossing& other) { return agree(crossing.own, other.own); };
      crossing.confirmed = std::count_if(crossings.begin(), crossings.end(), agrees) > 1;
      const double cost = std::max(crossing.own, crossing.other) * (crossing.confirmed ? 1 : 1.5);
      if (cost < lowest) {
        lowest = cost;
        best = crossing;
      }
    }
    return best;
  }

  const NearSites& near_;
  std::span<const Vector2> axes_;
  std::vector<double> lengths_;  ///< per end, of its ray up to the first obstacle [m]
  std::vector<uint8_t> facing_;  ///< per end, whether that obstacle is a parallel magnet
};

/// Matches the ends in rounds: each unmatched end proposes its first crossing, and keeps it if its
/// partner's proposal agrees. Fills `distances`, and returns each end's last proposal.
std::vector<Crossing> grow(const NearSites& near, const Rays& rays,
                           std::vector<double>& distances) {
  std::vector<Crossing> offers(distances.size());
  std::vector<int> open(near.sites());  // the magnets that have an unmatched end
  std::iota(open.begin(), open.end(), 0);
  for (int round = 0; round < kMostRounds && !open.empty(); ++round) {
    const auto count = static_cast<int>(open.size());
    interruptible_ranges(near.threads(), count, 200.0 * count, [&](int begin, int end) {
      for (const int site : std::span(open).subspan(begin, end - begin)) {
        const std::array<Crossing, 2> found = rays.first_crossings(site, distances);
        for (const int side : {0, 1}) {
          if (std::isnan(distances[2 * site + side])) offers[2 * site + side] = found[side];
        }
      }
    });
    bool met = false;
    std::erase_if(open, [&](int site) {
      for (const int end : {2 * site, 2 * site + 1}) {
        if (!std::isnan(distances[end]) ||
            !agree(offers[offers[end].partner].own, offers[end].other))
          continue;
        distances[end] = offers[end].own;
        met = true;
      }
      // An end with no crossing will never get one, since later rounds only rule crossings out.
      const auto done = [&](int end) {
        return !std::isnan(distances[end]) || std::isnan(offers[end].own);
      };
      return done(2 * site) && done(2 * site + 1);
    });
    if (!met) break;
  }
  return offers;
}

}  // namespace

double median_of_numbers(std::vector<double> values, double otherwise) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return otherwise;
  const auto middle = values.begin() + static_cast<ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  if (values.size() % 2 == 1) return *middle;
  return (*std::max_element(values.begin(), middle) + *middle) / 2;
}

std::vector<double> vertex_distances(const NearSites& near, std::span<const Vector2> axes) {
  if (axes.size() != static_cast<size_t>(near.sites()) || near.per_site() > kMostCandidates)
    throw std::invalid_argument("expected an axis for each site, and at most 32 candidates");
  const int ends = 2 * near.sites();
  const Rays rays(near, axes);
  std::vector<double> crossed(ends, kUnknown);
  const std::vector<Crossing> offers = grow(near, rays, crossed);

  const auto shortest = [&](int end) { return std::fmin(crossed[end], rays.midway(end)); };
  std::vector<double> per_magnet(near.sites());
  int lopsided = 0;
  for (int end = 0; end < ends; ++end) {
    lopsided += crossed[end] > kLopsidedIfFacing * crossed[end ^ 1] ? 1 : 0;
    if (end % 2 == 0) per_magnet[end / 2] = std::fmin(shortest(end), shortest(end + 1));
  }
  const bool by_design = lopsided > kCommon * ends;
  const double usual = median_of_numbers(std::move(per_magnet), kUnknown);

  // An end that lies much further out than its opposite points through a vacancy.
  std::vector<double> distances(ends, kUnknown);
  for (int end = 0; end < ends; ++end) {
    const double opposite = std::isnan(shortest(end ^ 1)) ? usual : shortest(end ^ 1);
    const double allowed = offers[end].confirmed && by_design ? kLopsidedIfCommon : kLopsided;
    if (crossed[end] <= allowed * opposite) {
      distances[end] = crossed[end];
    } else if (rays.midway(end) <= kLopsidedIfFacing * std::max(opposite, usual)) {
      distances[end] = rays.midway(end);
    }
  }
  return distances;
}

}  // namespace hotspice
