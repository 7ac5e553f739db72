#include "field/particle_mesh/outer_images.hpp"

#include <algorithm>

#include "field/particle_mesh/charges.hpp"
#include "field/particle_mesh/polynomials.hpp"

namespace hotspice {
namespace {

// The greatest thickness and the dipole length are shares of the shorter side of the box.
constexpr double kThickest = 0.02;
constexpr double kDipoleLength = 3e-4;  // of the dumbbell that stands for a dipole

/// How many polynomial terms an axis of length `side` needs. The nearest outer image, whose
/// singularity limits convergence, lies `other` beside the end of that range.
int terms_along(double side, double other) {
  constexpr double kDigits = 18;  // natural logarithm of the accuracy
  const double focal = std::min(other / side + std::hypot(1, other / side), 3.0);
  return 2 * static_cast<int>(kDigits / 2 / std::acosh(focal)) + 1;
}

/// The potential of the outer images at `r`, less its value at the origin, which is the centre of
/// the four images that count.
double outer_potential(Vector3 r, Vector2 box, double inertia) {
  constexpr int kShells = 12;
  double sums[3] = {};  // within one, two and four times as many shells
  for (int j = -4 * kShells; j < 4 * kShells; ++j) {
    for (int i = -4 * kShells; i < 4 * kShells; ++i) {
      const int shell = std::max({i + 1, -i, j + 1, -j});
      if (shell == 1) continue;
      const Vector3 image{(i + 0.5) * box.x, (j + 0.5) * box.y, 0};
      const auto value = [&](Vector3 gap) {
        const double inverse = 1 / norm(gap);
        const double square = inverse * inverse;
        return inverse * (1 + 0.5 * inertia * square * (1 - 3 * gap.z * gap.z * square));
      };
      sums[shell > 2 * kShells ? 2 : shell > kShells ? 1 : 0] += value(image + r) - value(image);
    }
  }
  // Richardson extrapolation, for a truncation error in 1/n and 1/n^3 with n shells.
  return sums[0] + (6 * sums[1] + 16 * sums[2]) / 7;
}

}  // namespace

bool OuterImages::suits(Vector2 box, double thickness, int magnets) {
  const auto [shorter, longer] = std::minmax(box.x, box.y);
  // The polynomials fit a long box less well, but the more magnets it has the less they matter.
  return longer <= (magnets < 10'000 ? 1.55 : 2.05) * shorter && thickness <= kThickest * shorter;
}

OuterImages::OuterImages(const ParticleLaw& law, Vector3 centre)
    : law_(law),
      centre_(centre),
      units_{law.box.x / 2, law.box.y / 2, kThickest * std::min(law.box.x, law.box.y)},
      sizes_{std::min(terms_along(law.box.x, law.box.y) + 2, kMostTerms),
             std::min(terms_along(law.box.y, law.box.x) + 2, kMostTerms), law.in_plane ? 1 : 5} {
  fit();
}

void OuterImages::fit() {
  std::vector<double> nodes[3];
  for (int axis = 0; axis < 3; ++axis)
    nodes[axis] = chebyshev_nodes(sizes_[axis] / 2 + 1, 0.5, 0.5);
  if (law_.in_plane) nodes[2] = {0};
  for (const double z : nodes[2]) {
    for (const double y : nodes[1]) {
      for (const double x : nodes[0]) {
        const Vector3 r{units_.x * std::sqrt(x), units_.y * std::sqrt(y), units_.z * std::sqrt(z)};
        coefficients_.push_back(law_.strength * outer_potential(r, law_.box, law_.inertia));
      }
    }
  }
  size_t stride = 1;
  for (const std::vector<double>& along : nodes) {
    for (size_t start = 0; start < coefficients_.size(); ++start) {
      if (start / stride % along.size() != 0) continue;
      std::vector<double> line(along.size());
      for (size_t i = 0; i < line.size(); ++i) line[i] = coefficients_[start + i * stride];
      line = polynomial_through(along, line);
      for (size_t i = 0; i < line.size(); ++i) coefficients_[start + i * stride] = line[i];
    }
    stride *= along.size();
  }
}

double OuterImages::length_of(const Particle& magnet) const {
  return law_.dumbbells ? magnet.length : kDipoleLength * std::min(law_.box.x, law_.box.y);
}

OuterImages::Powers OuterImages::powers(int axis, double origin) const {
  Powers found{{{1}}};
  // Each term is the previous one times (t - origin)^2.
  for (int term = 1; term <= sizes_[axis] / 2; ++term) {
    for (int power = 0; power < 2 * term - 1; ++power) {
      const double last = found.of[term - 1][power];
      found.of[term][power] += origin * origin * last;
      found.of[term][power + 1] -= 2 * origin * last;
      found.of[term][power + 2] += last;
    }
  }
  return found;
}

void OuterImages::expand(const Particle& source, double moment, Steps steps) const {
  // Before version 16, Clang lets no lambda capture a structured binding.
  const int columns = sizes_[0], rows = sizes_[1], layers = sizes_[2];
  double* const outputs[2][2] = {{steps.before, steps.along_x}, {steps.along_y, steps.along_both}};
  for_each_charge(source, moment, length_of(source), [&](Vector3 offset, double charge) {
    const Vector3 place = centre_of(source) - centre_ + offset;
    Powers sides[2][2];  // [axis][before, step]
    for (const int axis : {0, 1}) {
      sides[axis][0] = powers(axis, place[axis] / units_[axis] - 1);
      sides[axis][1] = powers(axis, place[axis] / units_[axis] + 1);
      for (int term = 0; term <= sizes_[axis] / 2; ++term) {
        for (int power = 0; power <= 2 * term; ++power)
          sides[axis][1].of[term][power] -= sides[axis][0].of[term][power];
      }
    }
    const Powers heights = powers(2, place.z / units_.z);
    for (int z = 0; z < layers; ++z) {
      // Converts terms of the potential into powers of the target's coordinates, axis by axis.
      Powers level{};
      const double* coefficient = coefficients_.data();
      for (int k = 0; k <= layers / 2; ++k) {
        for (int j = 0; j <= rows / 2; ++j) {
          for (int i = 0; i <= columns / 2; ++i)
            level.of[j][i] += charge * heights.of[k][z] * *coefficient++;
        }
      }
      for (const int step_x : {0, 1}) {
        Powers across{};
        for (int j = 0; j <= rows / 2; ++j) {
          for (int i = 0; i <= columns / 2; ++i) {
            for (int x = 0; x <= 2 * i; ++x)
              across.of[j][x] += level.of[j][i] * sides[0][step_x].of[i][x];
          }
        }
        for (const int step_y : {0, 1}) {
          double* series = outputs[step_y][step_x];
          for (int j = 0; series != nullptr && j <= rows / 2; ++j) {
            for (ptrdiff_t y = 0; y <= ptrdiff_t{2} * j; ++y) {
              double* row = series + (ptrdiff_t{z} * rows + y) * columns;
              for (int x = 0; x < columns; ++x)
                row[x] += sides[1][step_y].of[j][y] * across.of[j][x];
            }
          }
        }
      }
    }
  });
}

double OuterImages::potential(const double* series, Vector3 place) const {
  const auto [columns, rows, layers] = sizes_;
  const Vector3 t{place.x / units_.x, place.y / units_.y, place.z / units_.z};
  double sums[kMostTerms] = {};
  double height = 1;
  for (int z = 0; z < layers; ++z, height *= t.z) {
    double weight = height;
    for (int y = 0; y < rows; ++y, weight *= t.y, series += columns) {
      for (int x = 0; x < columns; ++x) sums[x] += weight * series[x];
    }
  }
  double total = 0;
  for (int x = columns - 1; x >= 0; --x) total = total * t.x + sums[x];
  return total;
}

Vector2 OuterImages::read(const double* series, const Particle& target, bool across) const {
  const Vector3 place = centre_of(target) - centre_;
  return sums_at_charges(law_, target, length_of(target), across,
                         [&](Vector3 offset) { return potential(series, place + offset); });
}

}  // namespace hotspice
