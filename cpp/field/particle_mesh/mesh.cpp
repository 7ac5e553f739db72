#include "field/particle_mesh/mesh.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "field/particle_mesh/charges.hpp"
#include "field/particle_mesh/polynomials.hpp"
#include "field/particle_mesh/smooth_part.hpp"
#include "support/interrupt.hpp"

namespace hotspice {
namespace {

constexpr double kGatherCost = 70;  // ns per point

/// The polynomial coefficients of the B-spline, laid out as MeshView::spline.
const PaddedVector<double>& spline_table() {
  static const PaddedVector<double> table = [] {
    PaddedVector<double> found(size_t{kTaps} * kPaddedTaps, 0.0);
    const std::vector<double> nodes = chebyshev_nodes(kTaps, 0, 0.5);
    std::vector<std::vector<double>> values(kTaps, nodes);
    for (int node = 0; node < kTaps; ++node) {
      // Cox and de Boor's recursion.
      double weights[kTaps + 1] = {0, 1};
      const double within = nodes[node] + 0.5;
      for (int order = 2; order <= kTaps; ++order) {
        for (int k = order; k >= 1; --k) {
          weights[k] =
              ((within + order - k) * weights[k - 1] + (k - within) * weights[k]) / (order - 1);
        }
      }
      for (int tap = 0; tap < kTaps; ++tap) values[tap][node] = weights[tap + 1];
    }
    for (int tap = 0; tap < kTaps; ++tap) {
      const std::vector<double> coefficients = polynomial_through(nodes, values[tap]);
      for (int power = 0; power < kTaps; ++power)
        found[power * kPaddedTaps + tap] = coefficients[power];
    }
    return found;
  }();
  return table;
}

/// The factor by which spreading and then gathering damp a wave of `phase` [rad] per mesh step.
double spline_response(double phase) {
  // Sampling the spline at mesh points includes its aliases, so the filter has exponential tails.
  static const std::array<double, kTaps> at_points = [] {
    std::array<double, kTaps> values{};
    for (int power = kTaps - 1; power >= 0; --power) {
      for (int tap = 0; tap < kTaps; ++tap)
        values[tap] = -0.5 * values[tap] + spline_table()[power * kPaddedTaps + tap];
    }
    return values;
  }();
  constexpr int kMiddle = kTaps / 2 - 1;
  double response = at_points[kMiddle];
  for (int tap = 0; tap < kMiddle; ++tap)
    response += 2 * at_points[tap] * std::cos(phase * (kMiddle - tap));
  return response * response;
}

}  // namespace

Mesh::Mesh(MeshPlan plan, double outer_sigma, const ParticleLaw& law, bool upright,
           const Kernels& kernels, int threads)
    : plan_(std::move(plan)),
      law_(law),
      upright_(upright),
      kernels_(kernels.particles),
      margin_(plan_.extent.periodic
                  ? kTaps + 2 +
                        static_cast<int>(2 * plan_.sigma / smaller(plan_.step.x, plan_.step.y))
                  : 0),
      transform_cost_(Convolution::cost(plan_.extent, 1) + 3.0 * plan_.extent.sites()),
      convolution_(plan_.extent, kernels) {
  const std::vector<double>& layers = plan_.layers;
  for (const double own : layers) {
    double product = 1;
    for (const double other : layers) product *= other == own ? 1 : (own - other) / plan_.sigma;
    denominators_.push_back(product);
  }
  const Extent& extent = plan_.extent;
  const Vector2 step = plan_.step;
  const SmoothKernel kernel{plan_.sigma, law.inertia, upright};
  const SmoothKernel outer{outer_sigma, law.inertia, upright};
  if (!extent.periodic) {
    std::vector<double> row(size_t{2} * extent.row_length());
    double* centre = row.data() + extent.row_length();
    const auto couplings = [&](int source, int dy) {
      for (ptrdiff_t dx = 0; dx < extent.cells_x; ++dx) {
        const Vector2 r{static_cast<double>(dx) * step.x, dy * step.y};
        const double distance = std::sqrt(dot(r, r));
        for (int target = 0; target < extent.basis; ++target) {
          const double rise = layers[target] - layers[source];
          centre[dx * extent.basis + target] = centre[-dx * extent.basis + target] =
              kernel.at(distance, rise) - (outer_sigma > 0 ? outer.at(distance, rise) : 0);
        }
      }
      return centre;
    };
    spectrum_ = convolution_.spectrum_of(couplings, threads);
  }
  // The spline's response per axis and wave number, which the spectrum is divided by.
  std::vector<double> responses[2];
  for (const int axis : {0, 1}) {
    const int size =
        FftPlan::length_for(axis == 0 ? extent.cells_x : extent.cells_y, extent.periodic);
    for (int wave = 0; wave <= size / 2; ++wave)
      responses[axis].push_back(spline_response(2 * kPi * wave / size));
  }
  const auto filtered = [&](double entry, int source, int target, int wave_x, int wave_y) {
    if (extent.periodic) {
      const double k =
          2 * kPi *
          std::hypot(wave_x / (step.x * extent.cells_x), wave_y / (step.y * extent.cells_y));
      entry = kernel.transform(k, layers[target] - layers[source]) / (step.x * step.y);
    }
    return law.strength * entry / (responses[0][wave_x] * responses[1][wave_y]);
  };
  convolution_.revise(spectrum_, filtered, threads);
}

double Mesh::cost(int components) const {
  const double points = (law_.dumbbells ? 2 * components : 1) * (0.7 + 0.3 * plan_.extent.basis);
  return transform_cost_ + kGatherCost * points * static_cast<double>(plan_.members.size());
}

template <class Use>
auto Mesh::at(Vector3 point, const Use& use) const {
  double weights[MeshPlan::kMostLayers];
  double slopes[MeshPlan::kMostLayers];
  const std::vector<double>& layers = plan_.layers;
  for (size_t own = 0; own < layers.size(); ++own) {
    double weight = 1 / denominators_[own];
    double slope = 0;
    for (size_t other = 0; other < layers.size(); ++other) {
      if (other == own) continue;
      const double factor = (point.z - layers[other]) / plan_.sigma;
      slope = slope * factor + weight / plan_.sigma;
      weight *= factor;
    }
    weights[own] = weight;
    slopes[own] = slope;
  }
  return use(MeshPlace{point.plan(), weights, slopes});
}

void Mesh::spread(const MeshView& view, const Particle& magnet, double moment) const {
  const auto put = [&](Vector3 offset, const Potential& source) {
    at(centre_of(magnet) + offset,
       [&](const MeshPlace& place) { kernels_.spread(view, place, source); });
  };
  if (!law_.dumbbells)
    return put({}, upright_ ? Potential{moment, {}} : Potential{0, axis_of(magnet) * moment});
  for_each_charge(magnet, moment, magnet.length,
                  [&](Vector3 offset, double charge) { put(offset, {charge, {}}); });
}

Vector2 Mesh::gather(const MeshView& view, const Particle& magnet, bool across) const {
  const auto read = [&](Vector3 offset) {
    return at(centre_of(magnet) + offset,
              [&](const MeshPlace& place) { return kernels_.gather(view, place); });
  };
  if (law_.dumbbells) {
    return sums_at_charges(law_, magnet, magnet.length, across,
                           [&](Vector3 offset) { return read(offset).value; });
  }
  const auto [value, gradient] = read({});
  if (upright_) return {value, 0};
  return {dot(axis_of(magnet), gradient), dot(across_of(magnet), gradient)};
}

template <class Visit>
void Mesh::for_each_point(const MeshView& view, int first_row, int end_row,
                          const Visit& visit) const {
  const Extent& extent = plan_.extent;
  const int columns = extent.cells_x + margin_;
  for (int row = first_row; row < end_row; ++row) {
    for (int layer = 0; layer < extent.basis; ++layer) {
      const ptrdiff_t planar = layer * view.layer_stride + row * view.row_stride;
      const ptrdiff_t packed = ptrdiff_t{row % extent.cells_y} * extent.row_length() + layer;
      for (int start = 0; start < columns; start += extent.cells_x) {
        const int count = std::min(extent.cells_x, columns - start);
        for (ptrdiff_t i = 0; i < count; ++i) visit(planar + start + i, packed + i * extent.basis);
      }
    }
  }
}

void Mesh::add(const MagnetList& magnets, std::span<const Source> sources, Sums sums,
               MeshScratch& scratch, int threads) const {
  const Extent& extent = plan_.extent;
  const int rows = extent.cells_y + margin_;
  const ptrdiff_t stride = extent.cells_x + margin_ + kPaddedTaps;
  scratch.layers.assign(stride * rows * extent.basis, 0.0);
  scratch.values.assign(extent.sites(), 0.0);
  double* layers = scratch.layers.data();
  double* values = scratch.values.data();
  const MeshView view{layers,
                      stride,
                      stride * rows,
                      extent.basis,
                      plan_.origin,
                      {1 / plan_.step.x, 1 / plan_.step.y},
                      spline_table().data()};
  for (const auto& [site, moment] : sources) spread(view, magnets[site], moment);
  for_each_point(view, 0, rows,
                 [=](ptrdiff_t planar, ptrdiff_t packed) { values[packed] += layers[planar]; });
  const Convolution::Spectrum* spectrum = &spectrum_;
  convolution_.apply(values, {&spectrum, 1}, {&values, 1}, scratch.work, threads);
  parallel_ranges(threads, rows, extent.sites(), [&](int begin, int end) {
    for_each_point(view, begin, end,
                   [=](ptrdiff_t planar, ptrdiff_t packed) { layers[planar] = values[packed]; });
  });
  const auto count = static_cast<int>(plan_.members.size());
  parallel_ranges(threads, count, kGatherCost * count, [&](int begin, int end) {
    for (const int site : std::span(plan_.members).subspan(begin, end - begin)) {
      const Vector2 found = gather(view, magnets[site], sums.across != nullptr);
      sums.along[site] += found.x;
      if (sums.across != nullptr) sums.across[site] += found.y;
    }
  });
}

}  // namespace hotspice
