#include "field/particle_mesh/smooth_part.hpp"

#include "field/particle_mesh/polynomials.hpp"
#include "simd/particle_layout.hpp"

namespace hotspice {

double smooth_power(int n, double r, double sigma) {
  const double x2 = r * r / (sigma * sigma);
  double share = 1;  // the incomplete gamma function P(n/2, x^2)
  if (x2 < 50) {
    double term = std::exp(-x2) / std::tgamma(0.5 * n + 1);
    share = 0;
    for (int k = 1; term > 1e-17 * share; ++k) {
      share += term;
      term *= x2 / (0.5 * n + k);
    }
    r = sigma;  // The series leaves out x^n.
  }
  for (int k = 0; k < n; ++k) share /= r;
  return share;
}

std::vector<double> smooth_polynomials(double near_sigmas, int terms) {
  const std::vector<double> nodes = chebyshev_nodes(terms, 0, 1);
  std::vector<double> all;
  for (int n = 1; n <= 9; n += 2) {
    std::vector<double> values = nodes;
    for (double& value : values)
      value = smooth_power(n, std::sqrt((value + 1) / 2), 1 / near_sigmas);
    values = polynomial_through(nodes, values);
    all.insert(all.end(), values.begin(), values.end());
  }
  return all;
}

double SmoothKernel::at(double distance, double rise) const {
  const double r = std::sqrt(distance * distance + rise * rise);
  const auto power = [&](int n) { return smooth_power(n, r, sigma); };
  if (inertia == 0) return power(upright ? 3 : 1);
  if (upright) return power(3) + 4.5 * inertia * power(5);
  return power(1) + 0.5 * inertia * (power(3) - 3 * rise * rise * power(5));
}

double SmoothKernel::transform(double k, double rise) const {
  const double u = k * sigma / 2;
  const double v = std::abs(rise) / sigma;
  const double gaussian = std::exp(-u * u - v * v);
  const double root_pi = std::sqrt(kPi);
  const double above = u + v < 25 ? std::exp(2 * u * v) * std::erfc(u + v) : 0;
  const double plain = k == 0 ? -2 * sigma * (kPi * v * std::erf(v) + root_pi * gaussian)
                              : kPi / k * (above + std::exp(-2 * u * v) * std::erfc(u - v));
  // Derivatives along z, from Poisson's equation for a Gaussian charge.
  const double charge = 4 * root_pi / sigma * gaussian;
  const double second = k * k * plain - charge;
  if (!upright) return plain - 0.5 * inertia * second;
  return 0.5 * inertia * (k * k * second + 2 * charge / (sigma * sigma)) - second;
}

}  // namespace hotspice
