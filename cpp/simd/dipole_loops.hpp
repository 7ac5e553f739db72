// Loops that compute point-dipole couplings with no table, and the drift check of the watch list.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

struct Vectors {
  Doubles x, y;
};

/// K mu along x and y, at `r` [m] from a `moment` that is already multiplied by the law's strength.
/// Lanes that are not `counted` give 0.
template <bool kInPlane, class Mask>
HOST_DEVICE Vectors dipole_terms(Vectors r, Doubles r2, Vectors moment, double inertia,
                                 Mask counted) {
  const Doubles inverse_r2 = counted ? 1.0 / r2 : Doubles{};
  const Doubles decay = inverse_r2 * square_root(inverse_r2);
  const Doubles nothing = -Doubles{};  // The compiler drops an addition of -0.
  if constexpr (!kInPlane) {
    return {decay * moment.x * dipole_factor(splat(1), Doubles{}, splat(2), inverse_r2, inertia),
            Doubles{}};
  }
  const Doubles radial = (moment.x * r.x + moment.y * r.y) * inverse_r2;
  return {decay * dipole_factor(moment.x, radial * r.x, nothing, inverse_r2, inertia),
          decay * dipole_factor(moment.y, radial * r.y, nothing, inverse_r2, inertia)};
}

/// Whether the integers at `address` lie outside [first, first + count).
HOST_DEVICE auto outside(const int* address, int first, int count) {
  typedef int Half __attribute__((vector_size(4 * kLanes)));  // NOLINT(modernize-use-using)
  const Doubles places = __builtin_convertvector(load<Half>(address), Doubles);
  return magnitude(places - (first + 0.5 * (count - 1))) > 0.5 * count;
}

template <bool kInPlane>
Vector2 sum_dipoles(const DipoleLaw law, const DipoleList sources, Vector2 place,
                    const Block near) {
  Vectors total{};
  for_each_vector(0, sources.count, [&](int i, auto part) INLINE_LAMBDA {
    const Vectors r{place.x - part.keep(load(sources.x + i)),
                    place.y - part.keep(load(sources.y + i))};
    const Doubles r2 = r.x * r.x + r.y * r.y;
    const auto counted = (outside(sources.rows + i, near.row, near.rows) |
                          outside(sources.cells + i, near.column, near.columns)) &
                         (part.keep(r2) > 0.0);
    const Vectors moment{part.keep(load(sources.moment_x + i)),
                         part.keep(load(sources.moment_y + i))};
    const Vectors terms = dipole_terms<kInPlane>(r, r2, moment, law.inertia, counted);
    total = {total.x + terms.x, total.y + terms.y};
  });
  return {law.strength * lane_sum<double>(total.x), law.strength * lane_sum<double>(total.y)};
}

inline Vector2 dipole_sum(const DipoleLaw& law, const DipoleList& sources, Vector2 place,
                          const Block& near) {
  return (law.in_plane ? sum_dipoles<true> : sum_dipoles<false>)(law, sources, place, near);
}

template <bool kInPlane>
void drift_dipoles(const DipoleLaw law, const double* x, const double* y, const Drifts drifts,
                   Vector2 place, Vector2 moment) {
  const Vectors source{splat(law.strength * moment.x), splat(law.strength * moment.y)};
  for_each_vector(0, drifts.count, [&](int i, auto part) INLINE_LAMBDA {
    const Vectors r{load(x + i) - place.x, load(y + i) - place.y};
    const Doubles r2 = r.x * r.x + r.y * r.y;
    const Vectors terms = dipole_terms<kInPlane>(r, r2, source, law.inertia, r2 > 0.0);
    part.put(drifts.x + i, load(drifts.x + i) + terms.x);
    if (kInPlane) part.put(drifts.y + i, load(drifts.y + i) + terms.y);
  });
}

inline void dipole_drift(const DipoleLaw& law, const double* x, const double* y,
                         const Drifts& drifts, Vector2 place, Vector2 moment) {
  (law.in_plane ? drift_dipoles<true> : drift_dipoles<false>)(law, x, y, drifts, place, moment);
}

inline int find_drifted(const Drifts& shared, const double* drift_margins, double spent,
                        int* found) {
  const Drifts drifts = shared;
  int count = 0;
  for (int i = 0; i < drifts.count; i += kLanes) {
    const Doubles x = load(drifts.x + i);
    const Doubles y = load(drifts.y + i);
    const Doubles left = load(drift_margins + i) - spent;
    const auto beyond = x * x + y * y > left * magnitude(left);
    if (!any(beyond)) continue;
    for (int lane = 0; lane < kLanes && i + lane < drifts.count; ++lane) {
      if (beyond[lane] != 0) found[count++] = i + lane;
    }
  }
  return count;
}

inline int dipole_row(const DipoleRow& shared, double* out) {
  const DipoleRow row = shared;
  Doubles touching{};
  for_each_vector(0, row.count, [&](int i, auto part) INLINE_LAMBDA {
    const Triple<Doubles> r{row.shift.x + (load(row.x + i) - row.place.x),
                            row.shift.y + (load(row.y + i) - row.place.y),
                            load(row.z + i) - row.place.z};
    const Triple<Doubles> a{load(row.axis_x + i), load(row.axis_y + i), load(row.axis_z + i)};
    const Doubles r2 = r.x * r.x + r.y * r.y + r.z * r.z;
    const Doubles inverse_r2 = 1.0 / r2;
    const Doubles factor = dipole_factor_of(a, row.axis, r, inverse_r2, row.inertia);
    const Doubles coupling =
        row.prefactor * (kMu0Over4Pi * (inverse_r2 * square_root(inverse_r2)) * factor);
    const Doubles far = larger(magnitude(r.x) - row.box.x, magnitude(r.y) - row.box.y);
    const Doubles counted =
        r2 > row.squared_contact ? (r2 > row.squared_cutoff ? Doubles{} : coupling) : Doubles{};
    part.put(out + i, load(out + i) + (far < 0.0 ? counted : Doubles{}));
    touching += part.keep(r2 > row.squared_contact ? Doubles{} : splat(1));
  });
  return static_cast<int>(lane_sum<double>(touching));
}

}  // namespace
}  // namespace hotspice
