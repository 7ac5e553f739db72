#include "field/table/infinite_sum.hpp"

#include <algorithm>
#include <cmath>

namespace hotspice {
namespace {

struct Node {
  double at, weight;
};

/// Gauss-Legendre quadrature on (0, 1).
std::vector<Node> gauss_nodes(int count) {
  std::vector<Node> nodes;
  for (int i = 0; i < count; ++i) {
    double x = std::cos(kPi * (i + 0.75) / (count + 0.5));
    double slope = 1;
    for (int newton = 0; newton < 6; ++newton) {
      double value = 1;
      double before = 0;
      for (int n = 1; n <= count; ++n) {
        const double next = ((2 * n - 1) * x * value - (n - 1) * before) / n;
        before = value;
        value = next;
      }
      slope = count * (x * value - before) / (x * x - 1);
      x -= value / slope;
    }
    nodes.push_back({(x + 1) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return nodes;
}

/// The weight of the summed part: 1 up to `inner`, which holds all near images, and 0 from `outer`.
/// The wave vectors left out are suppressed by exp(-(pi width / L)^2) = 6e-8, in a part that is
/// itself under 1e-2 of the sum.
struct Taper {
  explicit Taper(double longest_side)
      : width(1.3 * longest_side), inner(4.3 * longest_side), outer(inner + 8.4 * width) {}

  double operator()(double r) const {
    return r <= inner ? 1 : 0.5 * std::erfc((r - 0.5 * (inner + outer)) / width);
  }

  double width, inner, outer;
};

/// The integral over the plane of the law times (1 - taper).
double smooth_integral(const PairLaw& law, const Taper& taper) {
  static const std::vector<Node> nodes = gauss_nodes(40);
  const auto ring = [&](double r) {
    constexpr int kAngles = 12;
    double sum = 0;
    for (int i = 0; i < kAngles; ++i) {
      const double angle = 2 * kPi * i / kAngles;
      sum += law({r * std::cos(angle), r * std::sin(angle)});
    }
    return 2 * kPi * r * sum / kAngles;
  };
  // Beyond the taper, u = (outer / r)^power makes the integrand all but constant.
  const double power = -law.model().exponent - 2;
  double integral = 0;
  for (const Node& node : nodes) {
    const double r = taper.inner + node.at * (taper.outer - taper.inner);
    integral += node.weight * (taper.outer - taper.inner) * (1 - taper(r)) * ring(r);
    const double far = taper.outer * std::pow(node.at, -1 / power);
    integral += node.weight * far / (power * node.at) * ring(far);
  }
  return integral;
}

/// The sum over distant images is smooth across the box, so it is sampled at a few offsets and
/// interpolated. A short axis is sampled at every offset.
struct AxisSamples {
  explicit AxisSamples(int cells) : cells(cells) {
    constexpr int kChebyshevNodes = 16;
    for (int i = 0; i < std::min(cells, kChebyshevNodes); ++i) {
      const double chebyshev = 0.5 * cells * std::cos(kPi * (i + 0.5) / kChebyshevNodes);
      offsets.push_back(cells <= kChebyshevNodes ? shortest(i) : chebyshev);
    }
    for (int cell = 0; cell < cells; ++cell) {
      for (const double own : offsets) {
        double lagrange = 1;
        for (const double other : offsets) {
          if (other != own) lagrange *= (shortest(cell) - other) / (own - other);
        }
        weights.push_back(lagrange);
      }
    }
  }

  int shortest(int cell) const { return cell > cells / 2 ? cell - cells : cell; }

  double interpolate(int cell, const double* samples, size_t stride) const {
    double value = 0;
    for (size_t i = 0; i < offsets.size(); ++i) {
      value += weights[cell * offsets.size() + i] * samples[i * stride];
    }
    return value;
  }

  int cells;
  std::vector<double> offsets, weights;
};

struct ImageRange {
  int x, y;
  bool holds(int nx, int ny) const { return std::abs(nx) <= x && std::abs(ny) <= y; }
};

ImageRange images_within(Vector2 box, double distance) {
  return {static_cast<int>(std::ceil(distance / box.x - 1e-9)),
          static_cast<int>(std::ceil(distance / box.y - 1e-9))};
}

template <class Term>
double sum_images(Vector2 box, Vector2 r, ImageRange range, const Term& term) {
  double sum = 0;
  for (int ny = -range.y; ny <= range.y; ++ny) {
    for (int nx = -range.x; nx <= range.x; ++nx) {
      sum += term(Vector2{r.x + nx * box.x, r.y + ny * box.y}, nx, ny);
    }
  }
  return sum;
}

void check_feasible(const PairModel& model, Vector2 box) {
  if (std::isfinite(model.cutoff)) {
    if (model.cutoff < 100 * std::min(box.x, box.y)) return;
    throw std::invalid_argument(
        "with PBC='ewald', cutoff_range must be infinite or under 100 times the array's size");
  }
  if (model.exponent > -2.1) {
    throw std::invalid_argument(
        "with PBC='ewald', decay_exponent must be -2.1 or less: the sum diverges at -2");
  }
  if (too_elongated(box)) {
    throw std::invalid_argument("with PBC='ewald', the array may be at most " +
                                std::to_string(kMostElongated) + " times as long as it is wide");
  }
}

}  // namespace

std::vector<double> sum_all_images(const Lattice& lattice, const PairLaw& law, Vector2 inner) {
  const Vector2 box = lattice.box();
  check_feasible(law.model(), box);
  const double longest = std::max(box.x, box.y);
  const bool finite = std::isfinite(law.model().cutoff);
  const AxisSamples along_x(lattice.extent.cells_x);
  const AxisSamples along_y(lattice.extent.cells_y);
  const auto separation = [&](double dx, double dy) {
    return Vector2{dx * lattice.period.x + inner.x, dy * lattice.period.y + inner.y};
  };

  ImageRange near = images_within(box, finite ? law.model().cutoff : longest);
  if (finite) near = {near.x + 2, near.y + 2};

  const size_t width = along_x.offsets.size();
  std::vector<double> distant(along_y.offsets.size() * width, 0.0);
  if (!finite) {
    const Taper taper(longest);
    const double smooth = smooth_integral(law, taper) / (box.x * box.y);
    const ImageRange all = images_within(box, taper.outer + longest);
    for (size_t i = 0; i < distant.size(); ++i) {
      const Vector2 r = separation(along_x.offsets[i % width], along_y.offsets[i / width]);
      distant[i] = smooth + sum_images(box, r, all, [&](Vector2 image, int nx, int ny) {
                     const double length = std::sqrt(dot(image, image));
                     if (near.holds(nx, ny) || length >= taper.outer) return 0.0;
                     return taper(length) * law(image);
                   });
    }
  }

  std::vector<double> sums;
  std::vector<double> row(width);
  for (int y = 0; y < along_y.cells; ++y) {
    for (size_t i = 0; i < width; ++i) row[i] = along_y.interpolate(y, &distant[i], width);
    for (int x = 0; x < along_x.cells; ++x) {
      const Vector2 r = separation(along_x.shortest(x), along_y.shortest(y));
      sums.push_back(along_x.interpolate(x, row.data(), 1) +
                     sum_images(box, r, near, [&](Vector2 image, int, int) { return law(image); }));
    }
  }
  return sums;
}

}  // namespace hotspice
