#include "simd/rough_astroid.hpp"

#include <algorithm>
#include <cmath>

#include "physics/constants.hpp"

namespace hotspice {
namespace {

constexpr double kFloatRange = 1e30;

RoughAstroid::Power rough_power(double tip, double divisor) {
  int octave = 0;
  const double mantissa = std::frexp(tip, &octave);
  return {static_cast<float>(std::min(2 / divisor, kFloatRange)),
          static_cast<float>(std::log2(mantissa)), octave};
}

}  // namespace

RoughAstroid::RoughAstroid(const Astroid& shape)
    : exact(shape),
      accuracy(4e-5 + 3e-5 * 2 / std::min(shape.beta, shape.gamma)),
      along(rough_power(shape.b, shape.gamma)),
      across(rough_power(shape.c, shape.beta)),
      safety(static_cast<float>(std::min(1 + accuracy / 2, kFloatRange))) {
  if (std::max({shape.b, shape.c, 1 / shape.b, 1 / shape.c}) > kFloatRange) return;
  const auto curve = [&](double u) {
    return u < 1 ? std::pow(1 - std::pow(u, 2 / shape.beta), shape.gamma / 2) : 0;
  };
  const auto place = [](double share) { return kLeastAcross + share * (1.0 - kLeastAcross); };

  // Newton's interpolation at Chebyshev's nodes, multiplied out.
  double nodes[kTerms];
  double terms[kTerms];
  for (int k = 0; k < kTerms; ++k) {
    nodes[k] = place(0.5 - 0.5 * std::cos(kPi * (k + 0.5) / kTerms));
    terms[k] = curve(nodes[k]);
  }
  for (int order = 1; order < kTerms; ++order) {
    for (int k = kTerms - 1; k >= order; --k)
      terms[k] = (terms[k] - terms[k - 1]) / (nodes[k] - nodes[k - order]);
  }
  for (int order = kTerms - 2; order >= 0; --order) {
    for (int k = order; k < kTerms - 1; ++k) terms[k] -= nodes[order] * terms[k + 1];
  }

  // The curve falls, so over each step it is least at the far end. The polynomial can bulge above
  // its ends by under 3e-4, which also covers rounding.
  constexpr int kSteps = 1024;
  const auto polynomial = [&](double u) {
    double value = 0;
    for (int k = kTerms - 1; k >= 0; --k) value = value * u + terms[k];
    return value;
  };
  double excess = 0;
  for (int step = 0; step < kSteps; ++step) {
    const double end = place((step + 1.0) / kSteps);
    excess = std::max(excess, std::max(polynomial(place(1.0 * step / kSteps)), polynomial(end)) -
                                  curve(end * (1 + 1e-6)));
  }
  terms[0] -= excess + 3e-4;
  for (int k = 0; k < kTerms; ++k) inner[k] = static_cast<float>(shape.b * terms[k]);
  per_c = static_cast<float>(1 / shape.c);
}

RoughAstroid RoughAstroid::above(double value) const {
  const double wider = std::pow(value, exact.gamma / 2);
  const double taller = std::pow(value, exact.beta / 2);
  if (!(value > 1 && std::max({value, wider, taller}) < 1e6)) return *this;
  RoughAstroid scaled = *this;
  scaled.level = static_cast<float>(value * (1 + 1e-7));
  for (float& term : scaled.inner) term = static_cast<float>(term * wider);
  scaled.per_c = static_cast<float>(per_c / taller);
  return scaled;
}

}  // namespace hotspice
