// The shortest distance from a field to the region in which a magnet switches, which sets the
// barrier of a thermal astroid (Jensen et al., Phys. Rev. B 106, 064408).
//
// In units of B_k, with x against the magnet and y across it, that region lies beyond the curve
//   x = b w^(gamma/2),  y = c (1 - w)^(beta/2),  0 <= w <= 1,
// which a half-line continues at each end: x = 0 above it, and x = b below it. The region need not
// be convex, so every local minimum of the distance is bracketed between nodes and then refined.
#pragma once

#include <cmath>

#include "physics/astroid.hpp"

namespace hotspice {

/// A point of the curve, with its unit tangent.
struct CurvePoint {
  /// `logit` is ln(w/(1 - w)), which resolves the cusps at both ends.
  HOST_DEVICE static CurvePoint at(const Astroid& shape, double logit) {
    const double odds = exp(-magnitude(logit)), log_larger = -log1p(odds);
    const double x = shape.b * exp(0.5 * shape.gamma * (log_larger + smaller(logit, 0.0)));
    const double y = shape.c * exp(0.5 * shape.beta * (log_larger - larger(logit, 0.0)));
    const double dx = shape.gamma * x * (logit > 0 ? odds : 1);
    const double dy = shape.beta * y * (logit > 0 ? 1 : odds);
    const double length = sqrt(dx * dx + dy * dy);
    return {logit, x, y, dx / length, -dy / length};
  }

  /// How far this point lies past the foot of (px, py) on its tangent.
  HOST_DEVICE double past(double px, double py) const { return (x - px) * dx + (y - py) * dy; }

  double logit, x, y, dx, dy;
};

/// An astroid with nodes that follow its length and its turning.
struct AstroidCurve {
  static constexpr int kNodes = 64;

  Astroid shape;
  CurvePoint nodes[kNodes];
};

/// The distance from (x, y) to its foot on the curve between two nodes, by the Illinois variant of
/// regula falsi.
HOST_DEVICE double distance_between(const Astroid& shape, const CurvePoint& first,
                                    const CurvePoint& last, double x, double y) {
  double older = first.logit, older_past = first.past(x, y);
  double newer = last.logit, newer_past = last.past(x, y);
  for (int iteration = 0;; ++iteration) {
    const CurvePoint point =
        CurvePoint::at(shape, newer - newer_past * (newer - older) / (newer_past - older_past));
    const double past = point.past(x, y);
    const double normal = magnitude((point.x - x) * point.dy - (point.y - y) * point.dx);
    if (magnitude(past) < 1e-8 * (shape.b + normal)) return normal;
    if (iteration == 40) return sqrt(normal * normal + past * past);
    if ((past > 0) == (newer_past > 0)) {
      older_past /= 2;
    } else {
      older = newer;
      older_past = newer_past;
    }
    newer = point.logit;
    newer_past = past;
  }
}

/// The distance from (x, y) to the edge of the switching region; negative inside that region.
HOST_DEVICE_CALL double astroid_distance(const AstroidCurve& curve, double x, double y) {
  const Astroid& shape = curve.shape;
  const auto square = [](double a, double b) { return a * a + b * b; };
  double least = smaller(square(x, larger(shape.c - y, 0.0)), square(x - shape.b, larger(y, 0.0)));
  double before = curve.nodes[0].past(x, y);
  for (int node = 1; node < AstroidCurve::kNodes; ++node) {
    const double past = curve.nodes[node].past(x, y);
    if (before < 0 && past >= 0) {
      const double distance =
          distance_between(shape, curve.nodes[node - 1], curve.nodes[node], x, y);
      least = smaller(least, distance * distance);
    }
    before = past;
  }
  return astroid_value(shape, x, larger(y, 0.0)) > 1 ? -sqrt(least) : sqrt(least);
}

/// That distance times mu B_k, from mu B_k, minus the size of E_perp, and E, all in joules.
HOST_DEVICE double astroid_barrier(const AstroidCurve& curve, double anisotropy, double tilt,
                                   double energy) {
  const double unit = larger(anisotropy, 1e-14 * (magnitude(energy) + magnitude(tilt)) + 1e-300);
  const double distance = astroid_distance(curve, energy / unit, -tilt / unit);
  // As in coherent_barrier(), a magnet that its field does not oppose keeps some barrier.
  return unit * (energy <= 0 ? larger(distance, 1e-40) : distance);
}

}  // namespace hotspice
