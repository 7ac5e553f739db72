// B-spline spreading and gathering between scattered magnets and a mesh, for smooth particle-mesh
// Ewald. The SIMD lanes run along the taps, the mesh points that one spline covers.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

constexpr int kTapVectors = (kTaps + kLanes - 1) / kLanes;

/// The weights of the taps along one axis, and their slopes [1/m].
struct Taps {
  HOST_DEVICE Taps(const double* spline, double place, double per_step) {
    const double scaled = place * per_step;
    first = static_cast<ptrdiff_t>(scaled);
    const double offset = scaled - static_cast<double>(first) - 0.5;
    // Horner's rule, which gives the slope on the way.
    Doubles value[kTapVectors] = {};
    Doubles slope[kTapVectors] = {};
#pragma GCC unroll 16
    for (ptrdiff_t power = kTaps - 1; power >= 0; --power) {
#pragma GCC unroll 8
      for (ptrdiff_t v = 0; v < kTapVectors; ++v) {
        slope[v] = multiply_add(slope[v], splat(offset), value[v]);
        value[v] =
            multiply_add(value[v], splat(offset), load(spline + power * kPaddedTaps + v * kLanes));
      }
    }
#pragma GCC unroll 8
    for (ptrdiff_t v = 0; v < kTapVectors; ++v) {
      store(values + v * kLanes, value[v]);
      store(slopes + v * kLanes, slope[v] * per_step);
    }
  }

  ptrdiff_t first;
  double values[kPaddedTaps], slopes[kPaddedTaps];
};

inline void mesh_spread(const MeshView& mesh, const MeshPlace& at, const Potential& source) {
  const Taps x(mesh.spline, at.place.x - mesh.origin.x, mesh.per_step.x);
  const Taps y(mesh.spline, at.place.y - mesh.origin.y, mesh.per_step.y);
  for (int layer = 0; layer < mesh.layers; ++layer) {
    const double weight = at.weights[layer];
    const double charge = weight * source.value + at.slopes[layer] * source.gradient.z;
    if (weight == 0 && charge == 0) continue;
    double* row = mesh.values + layer * mesh.layer_stride + y.first * mesh.row_stride + x.first;
    for (int tap = 0; tap < kTaps; ++tap, row += mesh.row_stride) {
      const double level = charge * y.values[tap] + weight * source.gradient.y * y.slopes[tap];
      const double sloped = weight * source.gradient.x * y.values[tap];
#pragma GCC unroll 8
      for (int i = 0; i < kTaps; i += kLanes)
        store(row + i, load(row + i) + (level * load(x.values + i) + sloped * load(x.slopes + i)));
    }
  }
}

inline Potential mesh_gather(const MeshView& mesh, const MeshPlace& at) {
  const Taps x(mesh.spline, at.place.x - mesh.origin.x, mesh.per_step.x);
  const Taps y(mesh.spline, at.place.y - mesh.origin.y, mesh.per_step.y);
  Doubles value{};
  Triple<Doubles> gradient{};
  for (int layer = 0; layer < mesh.layers; ++layer) {
    const double weight = at.weights[layer];
    if (weight == 0 && at.slopes[layer] == 0) continue;
    const double* row =
        mesh.values + layer * mesh.layer_stride + y.first * mesh.row_stride + x.first;
    Doubles level[kTapVectors] = {};
    Doubles sloped[kTapVectors] = {};
    for (int tap = 0; tap < kTaps; ++tap, row += mesh.row_stride) {
#pragma GCC unroll 8
      for (ptrdiff_t v = 0; v < kTapVectors; ++v) {
        level[v] = multiply_add(splat(y.values[tap]), load(row + v * kLanes), level[v]);
        sloped[v] = multiply_add(splat(y.slopes[tap]), load(row + v * kLanes), sloped[v]);
      }
    }
#pragma GCC unroll 8
    for (ptrdiff_t v = 0; v < kTapVectors; ++v) {
      const Doubles own = level[v] * load(x.values + v * kLanes);
      value += weight * own;
      gradient.x += weight * (level[v] * load(x.slopes + v * kLanes));
      gradient.y += weight * (sloped[v] * load(x.values + v * kLanes));
      gradient.z += at.slopes[layer] * own;
    }
  }
  return {
      lane_sum<double>(value),
      {lane_sum<double>(gradient.x), lane_sum<double>(gradient.y), lane_sum<double>(gradient.z)}};
}

}  // namespace
}  // namespace hotspice
