#include "topology/vertices.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "physics/constants.hpp"
#include "support/interrupt.hpp"
#include "topology/components.hpp"
#include "topology/vertex_distances.hpp"

namespace hotspice {
namespace {

/// Two ends meet if they miss each other by less than this share of their mean distance to the
/// vertex, which allows for disorder and stretched lattices.
constexpr double kSamePoint = 0.45;
constexpr double kNearMiss = 0.7;  ///< a near miss, as a share of a vertex's shortest arm

/// Two ends whose tips are `miss` [m] apart, with the other one (dy, dx) cells on.
struct Approach {
  int end, other;
  int8_t dy, dx;
  float miss;
};

struct Approaches {
  std::vector<Approach> meeting, missing;
};

Approaches find_approaches(const NearSites& near, std::span<const double> distances,
                           std::span<const Vector2> tips) {
  std::map<int, Approaches> parts;  // by their first site, so that threads do not change the order
  std::mutex merging;
  interruptible_ranges(
      near.threads(), near.sites(), 200.0 * near.sites(), [&](int begin, int last) {
        Approaches found;
        for (int site = begin; site < last; ++site) {
          for (int rank = 0; rank < near.per_site(); ++rank) {
            const NearSites::Candidate candidate = near.candidate(site, rank);
            const Bond& bond = candidate.bond;
            for (int pair = 0; pair < 4; ++pair) {
              const int end = 2 * site + pair / 2;
              const int other = 2 * bond.to + pair % 2;
              const Vector2 apart{candidate.gap.x + tips[other].x - tips[end].x,
                                  candidate.gap.y + tips[other].y - tips[end].y};
              const double limit = kNearMiss * std::max(distances[end], distances[other]);
              if (!(dot(apart, apart) < limit * limit) || other == end) continue;
              const double miss = std::sqrt(dot(apart, apart));
              const bool meets = miss < kSamePoint * (distances[end] + distances[other]) / 2;
              (meets ? found.meeting : found.missing)
                  .push_back({end, other, static_cast<int8_t>(bond.dy),
                              static_cast<int8_t>(bond.dx), static_cast<float>(miss)});
            }
          }
        }
        const std::scoped_lock lock(merging);
        parts.emplace(begin, std::move(found));
      });
  Approaches all;
  for (const auto& [begin, part] : parts) {
    all.meeting.insert(all.meeting.end(), part.meeting.begin(), part.meeting.end());
    all.missing.insert(all.missing.end(), part.missing.begin(), part.missing.end());
  }
  return all;
}

/// Fills `vertex` and `shift`, and returns the number of vertices. A vertex belongs to the cell of
/// its first end.
int number_vertices(int ends, std::vector<Approach> meeting, InferredVertices& found) {
  Components components(ends);
  for (const Approach& pair : meeting) components.join(pair.end, pair.other);
  found.vertex.resize(ends);
  found.shift.assign(2 * static_cast<size_t>(ends), 0);
  std::vector<uint8_t> placed(ends);
  int count = 0;
  for (int end = 0; end < ends; ++end) {
    const int root = components.root(end);
    placed[end] = root == end ? 1 : 0;
    found.vertex[end] = root == end ? count++ : found.vertex[root];
  }
  const auto place = [&](size_t known, size_t other, int dy, int dx) {
    found.shift[2 * other] = found.shift[2 * known] - dy;
    found.shift[2 * other + 1] = found.shift[2 * known + 1] - dx;
    placed[other] = 1;
  };
  while (!meeting.empty()) {
    std::erase_if(meeting, [&](const Approach& pair) {
      if (placed[pair.end] > placed[pair.other]) place(pair.end, pair.other, pair.dy, pair.dx);
      if (placed[pair.other] > placed[pair.end]) place(pair.other, pair.end, -pair.dy, -pair.dx);
      return placed[pair.end] != 0;
    });
  }
  return count;
}

}  // namespace

InferredVertices infer_vertices(const NearSites& near, std::span<const Vector2> axes,
                                double lone_distance) {
  const int ends = 2 * near.sites();
  const std::vector<double> known = vertex_distances(near, axes);
  const double usual = median_of_numbers(known, lone_distance);
  InferredVertices found;
  std::vector<double> distances(ends);
  std::vector<Vector2> tips(ends);
  found.offset.reserve(2 * tips.size());
  for (int end = 0; end < ends; ++end) {
    // A loose end is taken to be as long as its opposite.
    const double fallback = std::isnan(known[end ^ 1]) ? usual : known[end ^ 1];
    distances[end] = std::isnan(known[end]) ? fallback : known[end];
    const double along = distances[end] * end_sign(end);
    tips[end] = {along * axes[end / 2].x, along * axes[end / 2].y};
    found.offset.insert(found.offset.end(), {tips[end].x, tips[end].y});
  }
  Approaches approaches = find_approaches(near, distances, tips);
  const int count = number_vertices(ends, std::move(approaches.meeting), found);

  std::vector<double> shortest(count, kInfinity);
  std::vector<int> arms(count);
  for (int end = 0; end < ends; ++end) {
    shortest[found.vertex[end]] = std::min(shortest[found.vertex[end]], distances[end]);
    ++arms[found.vertex[end]];
  }
  // Loose ends were given a usual length, and may have met by chance.
  const auto unknown =
      std::count_if(known.begin(), known.end(), [](double d) { return std::isnan(d); });
  found.loose =
      static_cast<double>(std::max(std::count(arms.begin(), arms.end(), 1), unknown)) / ends;
  found.near_miss =
      std::any_of(approaches.missing.begin(), approaches.missing.end(), [&](const Approach& pair) {
        const int64_t vertex = found.vertex[pair.end];
        return vertex != found.vertex[pair.other] && pair.miss < kNearMiss * shortest[vertex];
      });
  return found;
}

std::vector<int64_t> sorted_arms(std::span<const int64_t> vertex,
                                 std::span<const double> directions) {
  const auto ends = static_cast<int64_t>(vertex.size());
  const auto outside = [&](int64_t number) { return number < 0 || number >= ends; };
  if (directions.size() != vertex.size() || std::any_of(vertex.begin(), vertex.end(), outside))
    throw std::invalid_argument("expected a vertex and a direction for each end");
  std::vector<int64_t> starts(ends + 1);
  for (const int64_t number : vertex) ++starts[number + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<int64_t> order(ends), filled = starts;
  for (int64_t end = 0; end < ends; ++end) {
    int64_t slot = filled[vertex[end]]++;
    for (; slot > starts[vertex[end]] && directions[end] < directions[order[slot - 1]]; --slot)
      order[slot] = order[slot - 1];
    order[slot] = end;
  }
  return order;
}

std::vector<int64_t> vertex_kinds(std::span<const int64_t> arms, std::span<const double> turns,
                                  std::span<const double> lifts) {
  const int64_t ends = std::accumulate(arms.begin(), arms.end(), int64_t{0});
  if (turns.size() != lifts.size() || ends != static_cast<int64_t>(turns.size()))
    throw std::invalid_argument("expected a turn and a lift for each arm");
  std::map<std::vector<double>, int64_t> known;
  std::vector<int64_t> kinds;
  std::vector<double> shape;
  size_t arm = 0;
  for (const int64_t count : arms) {
    shape.clear();
    for (int64_t k = 0; k < count; ++k, ++arm) {
      shape.push_back(turns[arm]);
      shape.push_back(lifts[arm]);
    }
    kinds.push_back(known.try_emplace(shape, static_cast<int64_t>(known.size())).first->second);
  }
  return kinds;
}

}  // namespace hotspice
