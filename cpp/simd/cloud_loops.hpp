// The couplings of scattered magnets, computed as they are needed.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

using Lanes = MagnetOf<Doubles>;
using Points = Triple<Doubles>;

struct Couplings {
  Doubles along, across;

  HOST_DEVICE void operator+=(const Couplings& more) {
    along += more.along;
    across += more.across;
  }
};

HOST_DEVICE Lanes lanes_of(const CloudMagnet& m) {
  return {splat(m.x),      splat(m.y),        splat(m.z),        splat(m.axis_x), splat(m.axis_y),
          splat(m.axis_z), splat(m.across_x), splat(m.across_y), splat(m.length)};
}

HOST_DEVICE Lanes lanes_of(const CloudColumns& m, int i) {
  return {load(m.x + i),        load(m.y + i),        load(m.z + i),
          load(m.axis_x + i),   load(m.axis_y + i),   load(m.axis_z + i),
          load(m.across_x + i), load(m.across_y + i), load(m.length + i)};
}

/// In four interleaved parts, which shortens the chain of dependent steps.
template <int kTerms>
HOST_DEVICE Doubles polynomial(const double* coefficients, Doubles x) {
  static_assert(kTerms % 4 == 0);
  // Otherwise all coefficients are copied to the stack before each loop, however short.
  asm volatile("" : "+r"(coefficients));
  const Doubles square = x * x;
  const Doubles fourth = square * square;
  Doubles parts[4];
#pragma GCC unroll 32
  for (int k = kTerms - 1; k >= 0; --k) {
    const Doubles own = splat(coefficients[k]);
    parts[k % 4] = k >= kTerms - 4 ? own : multiply_add(parts[k % 4], fourth, own);
  }
  return multiply_add(multiply_add(parts[3], x, parts[2]), square,
                      multiply_add(parts[1], x, parts[0]));
}

template <bool kInPlane, bool kDumbbells, PairPart kPart>
class PairLoop {
 public:
  /// `radius` [m] is needed for PairPart::kNear only.
  HOST_DEVICE PairLoop(const CloudLaw& law, double radius, bool across)
      : law_(law), across_(across) {
    if constexpr (kPart != PairPart::kNear) return;
    if (law.box.x > 0) {
      near_x_ = (static_cast<int>(2 * radius / law.box.x) + 1) / 2;
      near_y_ = (static_cast<int>(2 * radius / law.box.y) + 1) / 2;
    }
    scales_[0] = 1 / (radius * law.overhang);
    stretch_ = 2 * scales_[0] * scales_[0];
    for (int n = 1; n < 5; ++n) scales_[n] = scales_[n - 1] * (stretch_ / 2);
  }

  /// Over the strength of the law.
  HOST_DEVICE Couplings operator()(const Lanes& target, const Lanes& source, Doubles radius) const {
    Points r{target.x - source.x, target.y - source.y, kInPlane ? Doubles{} : target.z - source.z};
    const Vector2 box = law_.box;
    if (box.x > 0) {
      r.x -= magnitude(r.x) > box.x / 2 ? towards(r.x, box.x) : Doubles{};
      r.y -= magnitude(r.y) > box.y / 2 ? towards(r.y, box.y) : Doubles{};
    }
    if (kPart == PairPart::kNear && near_x_ + near_y_ > 0)
      return near_images(target, source, r, radius);
    const Doubles r2 = squared(r);
    const auto inside = r2 < radius * radius;
    if (kPart == PairPart::kNear && !any(inside)) return {Doubles{}, Doubles{}};
    if constexpr (kPart != PairPart::kRest)
      return kept(one_image(target, source, r, r2), inside & (r2 <= law_.cutoff2));
    Couplings total = kept(one_image(target, source, r, r2), ~inside & (r2 <= law_.cutoff2));
    if (box.x > 0) total += kept(other_images(target, source, r), r2 > 0.0);
    return total;
  }

  /// As CloudKernels::mend.
  HOST_DEVICE Couplings mended(const Lanes& target, const Lanes& source, SeamView seam) const {
    const Vector2 box = law_.box;
    const Points r{target.x - source.x, target.y - source.y,
                   kInPlane ? Doubles{} : target.z - source.z};
    Couplings sums[2] = {{Doubles{}, Doubles{}}, {Doubles{}, Doubles{}}};
    for (const bool taken : {false, true}) {
      const Doubles x = r.x - (taken ? (target.x >= seam.start.x ? splat(box.x) : splat(-box.x))
                                     : towards(r.x, box.x));
      const Doubles y = r.y - (taken ? (target.y >= seam.start.y ? splat(box.y) : splat(-box.y))
                                     : towards(r.y, box.y));
      const double limit = taken ? 2 : 1 - 1e-9;
      for (const Points& image : {Points{x, r.y, r.z}, Points{r.x, y, r.z}, Points{x, y, r.z}}) {
        sums[taken ? 1 : 0] +=
            kept(one_image(target, source, image, squared(image)),
                 (magnitude(image.x) < limit * box.x) & (magnitude(image.y) < limit * box.y));
      }
    }
    return kept({sums[0].along - sums[1].along, sums[0].across - sums[1].across},
                (target.x < seam.start.x) | (target.x > seam.mended));
  }

 private:
  static constexpr int kTerms = smooth_terms(kDumbbells);

  HOST_DEVICE static Doubles towards(Doubles gap, double size) {
    return gap > 0.0 ? splat(size) : splat(-size);
  }

  HOST_DEVICE static Doubles squared(const Points& r) {
    return kInPlane ? r.x * r.x + r.y * r.y : r.x * r.x + r.y * r.y + r.z * r.z;
  }

  template <class Mask>
  HOST_DEVICE static Couplings kept(const Couplings& found, Mask counted) {
    return {counted ? found.along : Doubles{}, counted ? found.across : Doubles{}};
  }

  HOST_DEVICE static Couplings projected(const Lanes& target, const Points& field) {
    const Doubles level = target.axis_x * field.x + target.axis_y * field.y;
    return {kInPlane ? level : level + target.axis_z * field.z,
            target.across_x * field.x + target.across_y * field.y};
  }

  /// The smooth part of r^-n, if that is to be left out.
  HOST_DEVICE Doubles smooth(int n, Doubles r2) const {
    if constexpr (kPart != PairPart::kNear) return Doubles{};
    return scales_[n / 2] *
           polynomial<kTerms>(law_.smooth + ptrdiff_t{n / 2} * kTerms, r2 * stretch_ - 1.0);
  }

  /// A magnet does not act on itself, but the mesh thinks that it does.
  HOST_DEVICE Couplings one_image(const Lanes& target, const Lanes& source, const Points& r,
                                  Doubles r2) const {
    const auto apart = r2 > 0.0;
    if constexpr (!kDumbbells) {
      const Doubles inverse_r2 = apart ? 1.0 / r2 : Doubles{};
      const Doubles third = inverse_r2 * square_root(inverse_r2);
      const auto power = [&](int n) INLINE_LAMBDA {
        Doubles exact = third;
        for (int k = 3; k < n; k += 2) exact *= inverse_r2;
        return exact - smooth(n, r2);
      };
      const Points axis{source.axis_x, source.axis_y, source.axis_z};
      return projected(target, dipole_field<kInPlane>(axis, r, law_.inertia, power));
    }
    const auto moved = [](const Points& from, const Points& axis, Doubles by) INLINE_LAMBDA {
      return Points{from.x + axis.x * by, from.y + axis.y * by, from.z + axis.z * by};
    };
    const auto potential = [&](const Points& place) INLINE_LAMBDA {
      const Points axis{source.axis_x, source.axis_y, source.axis_z};
      const Doubles north2 = squared(moved(place, axis, -0.5 * source.length));
      const Doubles south2 = squared(moved(place, axis, 0.5 * source.length));
      const Doubles north = square_root(north2);
      const Doubles south = square_root(south2);
      return (apart ? (south - north) / (north * south) : Doubles{}) -
             (smooth(1, north2) - smooth(1, south2));
    };
    const Doubles charges = 1.0 / (target.length * source.length);
    const auto coupling = [&](const Points& axis, Doubles length) INLINE_LAMBDA {
      return charges *
             (potential(moved(r, axis, 0.5 * length)) - potential(moved(r, axis, -0.5 * length)));
    };
    const Doubles test_length = law_.test_length > 0 ? splat(law_.test_length) : target.length;
    return {
        coupling({target.axis_x, target.axis_y, target.axis_z}, target.length),
        across_ ? coupling({target.across_x, target.across_y, Doubles{}}, test_length) : Doubles{}};
  }

  /// There are several in a box that is narrower than the near part.
  HOST_DEVICE Couplings near_images(const Lanes& target, const Lanes& source, const Points& r,
                                    Doubles radius) const {
    Couplings total{};
    for (int ny = -near_y_; ny <= near_y_; ++ny) {
      for (int nx = -near_x_; nx <= near_x_; ++nx) {
        const Points image{r.x + nx * law_.box.x, r.y + ny * law_.box.y, r.z};
        const Doubles r2 = squared(image);
        total += kept(one_image(target, source, image, r2), r2 < radius * radius);
      }
    }
    return total;
  }

  HOST_DEVICE Couplings other_images(const Lanes& target, const Lanes& source,
                                     const Points& r) const {
    const Vector2 box = law_.box;
    const int reach_x = law_.within_box ? 1 : law_.images_x;
    const int reach_y = law_.within_box ? 1 : law_.images_y;
    const Doubles step_x = towards(r.x, box.x);
    const Doubles step_y = towards(r.y, box.y);
    Couplings total{};
    for (int ny = law_.within_box ? 0 : -reach_y; ny <= reach_y; ++ny) {
      for (int nx = law_.within_box ? 0 : -reach_x; nx <= reach_x; ++nx) {
        if (nx == 0 && ny == 0) continue;
        const Points image{r.x - 1.0 * nx * step_x, r.y - 1.0 * ny * step_y, r.z};
        const Doubles r2 = squared(image);
        auto counted = r2 <= law_.cutoff2;
        if (law_.within_box)
          counted &=
              (magnitude(image.x) < box.x * (1 - 1e-9)) & (magnitude(image.y) < box.y * (1 - 1e-9));
        total += kept(one_image(target, source, image, r2), counted);
      }
    }
    if (law_.far_images != nullptr) total += far_images(target, source, r);
    return total;
  }

  HOST_DEVICE Couplings far_images(const Lanes& target, const Lanes& source,
                                   const Points& r) const {
    const Doubles u = r.x * r.x * (4 / (law_.box.x * law_.box.x));
    const Doubles v = r.y * r.y * (4 / (law_.box.y * law_.box.y));
    const auto part = [&](ptrdiff_t which) INLINE_LAMBDA {
      const double* coefficients = law_.far_images + which * kImageTerms * kImageTerms;
      Doubles total{};
#pragma GCC unroll 8
      for (int i = kImageTerms - 1; i >= 0; --i) {
        Doubles row = splat(coefficients[i * kImageTerms + kImageTerms - 1]);
#pragma GCC unroll 8
        for (int j = kImageTerms - 2; j >= 0; --j)
          row = multiply_add(row, u, splat(coefficients[i * kImageTerms + j]));
        total = multiply_add(total, v, row);
      }
      return total;
    };
    const Doubles xx = part(0);
    const Doubles yy = part(1);
    const Doubles xy = part(2) * r.x * r.y;
    Points field{
        xx * source.axis_x + xy * source.axis_y, xy * source.axis_x + yy * source.axis_y, {}};
    if constexpr (!kInPlane) {
      const Doubles xz = part(3) * r.x * r.z;
      const Doubles yz = part(4) * r.y * r.z;
      field = {field.x + xz * source.axis_z, field.y + yz * source.axis_z,
               xz * source.axis_x + yz * source.axis_y - (xx + yy) * source.axis_z};
    }
    Couplings found = projected(target, field);
    if (kDumbbells && law_.test_length > 0) found.across *= law_.test_length / target.length;
    return found;
  }

  const CloudLaw& law_;
  bool across_;
  int near_x_ = 0, near_y_ = 0;  ///< images on each side
  double scales_[5] = {}, stretch_ = 0;
};

/// Adds `factor` times couple(targets) to the sums.
template <class Couple>
HOST_DEVICE void add_each(const CloudColumns& shared, int begin, int end, double factor,
                          double* along, double* across, const Couple& couple) {
  const CloudColumns targets = shared;
  for (int i = begin; i < end; i += kLanes) {
    const Couplings found = couple(lanes_of(targets, i));
    const auto put = [&](double* sums, Doubles more) INLINE_LAMBDA {
      const Doubles total = load(sums + i) + factor * more;
      i + kLanes <= end ? store(sums + i, total) : store_first(sums + i, total, end - i);
    };
    put(along, found.along);
    if (across != nullptr) put(across, found.across);
  }
}

template <class Loop>
void add_pairs(const CloudLaw& law, const CloudColumns& targets, int begin, int end,
               const CloudMagnet& magnet, double moment, double radius, double* along,
               double* across) {
  const Loop loop(law, radius, across != nullptr);
  const Lanes source = lanes_of(magnet);
  add_each(targets, begin, end, law.strength * moment, along, across,
           [&](const Lanes& target) INLINE_LAMBDA { return loop(target, source, splat(radius)); });
}

template <class Loop>
void mend_pairs(const CloudLaw& law, const CloudColumns& targets, int begin, int end,
                const CloudMagnet& magnet, double moment, SeamView seam, double* along,
                double* across) {
  const Loop loop(law, 0, across != nullptr);
  const Lanes source = lanes_of(magnet);
  add_each(targets, begin, end, law.strength * moment, along, across,
           [&](const Lanes& target) INLINE_LAMBDA { return loop.mended(target, source, seam); });
}

template <class Loop>
Vector2 sum_pairs(const CloudLaw& law, const CloudColumns& sources, int begin, int end,
                  const double* moments, const double* radii, double radius,
                  const CloudMagnet& magnet, bool across) {
  const Loop loop(law, radius, across);
  const Lanes target = lanes_of(magnet);
  Couplings total{};
  for (int i = begin; i < end; i += kLanes) {
    const Couplings found =
        loop(target, lanes_of(sources, i), radii != nullptr ? load(radii + i) : splat(radius));
    const Doubles moment = load(moments + i);
    total +=
        {keep_first(moment * found.along, end - i), keep_first(moment * found.across, end - i)};
  }
  return {law.strength * lane_sum<double>(total.along),
          law.strength * lane_sum<double>(total.across)};
}

/// Calls use(a null pointer to the loop for this law and part).
template <class Use>
HOST_DEVICE auto with_loop(const CloudLaw& law, PairPart part, const Use& use) {
  const auto of_kind = [&]<bool kInPlane, bool kDumbbells>() {
    if (part == PairPart::kWindow)
      return use(static_cast<PairLoop<kInPlane, kDumbbells, PairPart::kWindow>*>(nullptr));
    if (part == PairPart::kNear)
      return use(static_cast<PairLoop<kInPlane, kDumbbells, PairPart::kNear>*>(nullptr));
    return use(static_cast<PairLoop<kInPlane, kDumbbells, PairPart::kRest>*>(nullptr));
  };
  if (law.dumbbells) return of_kind.template operator()<false, true>();
  return law.in_plane ? of_kind.template operator()<true, false>()
                      : of_kind.template operator()<false, false>();
}

inline void cloud_add(const CloudLaw& law, PairPart part, const CloudColumns& targets, int begin,
                      int end, const CloudMagnet& source, double moment, double radius,
                      double* along, double* across) {
  with_loop(law, part, []<class Loop>(Loop*) { return add_pairs<Loop>; })(
      law, targets, begin, end, source, moment, radius, along, across);
}

inline void cloud_mend(const CloudLaw& law, const CloudColumns& targets, int begin, int end,
                       const CloudMagnet& source, double moment, SeamView seam, double* along,
                       double* across) {
  const auto mend = law.dumbbells  ? mend_pairs<PairLoop<false, true, PairPart::kRest>>
                    : law.in_plane ? mend_pairs<PairLoop<true, false, PairPart::kRest>>
                                   : mend_pairs<PairLoop<false, false, PairPart::kRest>>;
  mend(law, targets, begin, end, source, moment, seam, along, across);
}

inline Vector2 cloud_sum(const CloudLaw& law, PairPart part, const CloudColumns& sources, int begin,
                         int end, const double* moments, const double* radii, double radius,
                         const CloudMagnet& target, bool across) {
  return with_loop(law, part, []<class Loop>(Loop*) { return sum_pairs<Loop>; })(
      law, sources, begin, end, moments, radii, radius, target, across);
}

}  // namespace
}  // namespace hotspice
