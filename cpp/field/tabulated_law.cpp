#include "field/tabulated_law.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

namespace hotspice {
namespace {

/// Halves, again and again, the interval that is longest or turns most.
AstroidCurve curve_of(const Astroid& shape) {
  // The first and the last node lie within 1e-12 of the ends of the curve.
  std::vector<CurvePoint> nodes{CurvePoint::at(shape, -std::max(56 / shape.gamma, 30.0)),
                                CurvePoint::at(shape, 0),
                                CurvePoint::at(shape, std::max(56 / shape.beta, 30.0))};
  const auto coarseness = [&](size_t first) {
    const CurvePoint &a = nodes[first], &b = nodes[first + 1];
    const double length = std::hypot((a.x - b.x) / shape.b, (a.y - b.y) / shape.c);
    return length + std::hypot(a.dx - b.dx, a.dy - b.dy) * std::min(1.0, 1e3 * length);
  };
  while (nodes.size() < AstroidCurve::kNodes) {
    size_t worst = 0;
    for (size_t first = 1; first + 1 < nodes.size(); ++first)
      worst = coarseness(first) > coarseness(worst) ? first : worst;
    const double middle = (std::asinh(nodes[worst].logit) + std::asinh(nodes[worst + 1].logit)) / 2;
    nodes.insert(nodes.begin() + static_cast<ptrdiff_t>(worst) + 1,
                 CurvePoint::at(shape, std::sinh(middle)));
  }
  AstroidCurve curve{shape, {}};
  std::ranges::copy(nodes, curve.nodes);
  return curve;
}

/// A limit on the error of linear interpolation in a cell, from the second differences around it.
/// That of a parabola is an eighth of them. A kink shows in their spread, and adds up to half of
/// it.
template <class Difference>
double interpolation_error(const Difference& difference) {
  double lowest = kInfinity, highest = -kInfinity;
  for (int node = -1; node <= 2; ++node) {
    for (const int edge : {0, 1}) {
      lowest = std::min(lowest, difference(node, edge));
      highest = std::max(highest, difference(node, edge));
    }
  }
  return std::max(highest, -lowest) / 8 + (highest - lowest) / 2;
}

/// The range of `residual` over the unit square, from a grid of samples. Between them it can
/// stray by at most their largest second differences.
template <class Residual>
BarrierRange sampled_range(const Residual& residual) {
  constexpr int kParts = 4;
  double samples[kParts + 1][kParts + 1];
  double low = kInfinity, high = -kInfinity, along = 0, across = 0;
  for (int i = 0; i <= kParts; ++i) {
    for (int j = 0; j <= kParts; ++j) {
      const double value = samples[i][j] = residual(1.0 * i / kParts, 1.0 * j / kParts);
      low = std::min(low, value);
      high = std::max(high, value);
      if (i >= 2)
        along = std::max(along, std::abs(value - 2 * samples[i - 1][j] + samples[i - 2][j]));
      if (j >= 2)
        across = std::max(across, std::abs(value - 2 * samples[i][j - 1] + samples[i][j - 2]));
    }
  }
  return {low - along - across, high + along + across};
}

}  // namespace

std::shared_ptr<const TabulatedLaw> TabulatedLaw::of(const BarrierModel& model) {
  constexpr size_t kKept = 4;
  static std::mutex guard;
  static std::vector<std::shared_ptr<const TabulatedLaw>> kept;
  const std::scoped_lock lock(guard);
  auto found = std::ranges::find_if(kept, [&](const auto& law) { return law->serves(model); });
  if (found == kept.end()) {
    if (kept.size() == kKept) kept.erase(kept.begin());
    kept.push_back(std::make_shared<TabulatedLaw>(model));
  } else {
    std::rotate(found, found + 1, kept.end());
  }
  return kept.back();
}

TabulatedLaw::TabulatedLaw(const BarrierModel& model)
    : model_(model), cells_(size_t{model.has_rule() ? 2U : 4U} * BarrierTable::kQuadrant) {
  if (model.has_rule()) curve_ = curve_of(model.astroid);
  model_ = completed(model);
  // The scale puts the ends of the astroid near the middle of the table.
  table_ = {cells_.data(), model.has_rule() ? std::sqrt(model.astroid.b * model.astroid.c) : 2};
  for (size_t quadrant = 0; quadrant < cells_.size() / BarrierTable::kQuadrant; ++quadrant)
    fill_quadrant(static_cast<int>(quadrant));
}

bool TabulatedLaw::serves(const BarrierModel& model) const {
  return model.has_rule() == model_.has_rule() &&
         (model.has_rule() ? model.astroid == model_.astroid : model.law == model_.law);
}

BarrierModel TabulatedLaw::completed(BarrierModel model) const {
  model.curve = model.has_rule() ? &curve_ : nullptr;
  model.table = &table_;
  return model;
}

void TabulatedLaw::fill_quadrant(int quadrant) {
  // Nodes go on beyond each edge, where the norm is continued without its kink.
  constexpr int kSide = BarrierTable::kSide, kBefore = 2, kAfter = 3;
  constexpr int kRow = kBefore + kSide + kAfter;
  constexpr double kStep = 1.0 / kSide, kRounding = 2e-6, kCoarse = 3e-4;
  const double energy_step = quadrant % 2 == 0 ? kStep : -kStep;
  const double tilt_step = quadrant < 2 ? -kStep : kStep;
  std::vector<double> nodes(size_t{kRow} * kRow);
  const auto node = [&](int i, int j) -> double& {
    return nodes[(j + kBefore) * kRow + i + kBefore];
  };
  const auto law = [&](double i, double j) {
    const double anisotropy = std::max(kSide - i - j, 0.0) * kStep / table_.scale;
    return plain_barrier(model_, anisotropy, j * tilt_step, -2 * i * energy_step);
  };
  for (int j = -kBefore; j < kSide + kAfter; ++j) {
    for (int i = -kBefore; i < kSide + kAfter && i + j <= kSide + kAfter + 1; ++i)
      node(i, j) = law(i, j);
  }
  for (int j = 0; j < kSide; ++j) {
    for (int i = 0; i < kSide && i + j <= kSide; ++i) {
      const auto f = [&](int di, int dj) { return node(i + di, j + dj); };
      const double per_energy = (f(1, 0) - f(0, 0) + f(1, 1) - f(0, 1)) / (2 * kStep);
      const double per_tilt = (f(0, 1) - f(0, 0) + f(1, 1) - f(1, 0)) / (2 * kStep);
      const double centre = (f(0, 0) + f(1, 0) + f(0, 1) + f(1, 1)) / 4;
      const auto along = [&](int k, int e) { return f(k - 1, e) - 2 * f(k, e) + f(k + 1, e); };
      const auto across = [&](int k, int e) { return f(e, k - 1) - 2 * f(e, k) + f(e, k + 1); };
      const double error = interpolation_error(along) + interpolation_error(across) +
                           std::abs(f(0, 0) - f(1, 0) - f(0, 1) + f(1, 1)) / 4;
      const double origin = centre - (per_energy * (i + 0.5) + per_tilt * (j + 0.5)) * kStep;
      BarrierRange range{-error, error};
      double room = kRounding * (1 + std::abs(centre));
      if (i + j + 4 >= kSide) {
        // Where the anisotropy is below a few steps, a law may have features finer than a cell.
        room += kStep / 2;
      } else if (error > kCoarse) {
        // The kink that this error shows may lie in another cell, or on an edge of this one.
        const BarrierRange sampled = sampled_range([&](double di, double dj) {
          return law(i + di, j + dj) - origin -
                 (per_energy * (i + di) + per_tilt * (j + dj)) * kStep;
        });
        if (sampled.high - sampled.low < 2 * error) range = sampled;
      }
      cells_[quadrant * BarrierTable::kQuadrant + j * kSide + i] = {
          static_cast<float>(origin + range.low - room), static_cast<float>(per_energy),
          static_cast<float>(per_tilt), static_cast<float>(range.high - range.low + 2 * room)};
    }
  }
}

}  // namespace hotspice
