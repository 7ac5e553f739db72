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

HOST_DEVICE Lanes lanes_of(const Particle& m) {
  return {splat(m.x),      splat(m.y),        splat(m.z),        splat(m.axis_x), splat(m.axis_y),
          splat(m.axis_z), splat(m.across_x), splat(m.across_y), splat(m.length)};
}

HOST_DEVICE Lanes lanes_of(const ParticleColumns& m, int i) {
  return {load(m.x + i),        load(m.y + i),        load(m.z + i),
          load(m.axis_x + i),   load(m.axis_y + i),   load(m.axis_z + i),
          load(m.across_x + i), load(m.across_y + i), load(m.length + i)};
}

/// Horner's rule in four interleaved parts, which shortens the dependency chain.
template <int kTerms>
HOST_DEVICE Doubles polynomial(const double* coefficients, Doubles x) {
  static_assert(kTerms % 4 == 0);
  // Without this barrier, the compiler copies all coefficients to the stack before each loop.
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

enum class Sources : uint8_t {
  kPlain,    ///< in-plane dipoles between open edges, with no second-order term or cut-off
  kInPlane,  ///< any other dipoles with ParticleLaw::in_plane
  kDipoles,
  kDumbbells,
};

template <Sources kSources, PairPart kPart, bool kWithAcross>
class PairLoop {
 public:
  static constexpr bool kAcrossToo = kWithAcross;

  /// `radius` [m] is needed for PairPart::kNear only.
  HOST_DEVICE PairLoop(const ParticleLaw& law, double radius) : law_(law) {
    if constexpr (kPart != PairPart::kNear) return;
    if (periodic()) {
      near_x_ = (static_cast<int>(2 * radius / law.box.x) + 1) / 2;
      near_y_ = (static_cast<int>(2 * radius / law.box.y) + 1) / 2;
    }
    scales_[0] = 1 / (radius * law.overhang);
    stretch_ = 2 * scales_[0] * scales_[0];
    for (int n = 1; n < 5; ++n) scales_[n] = scales_[n - 1] * (stretch_ / 2);
  }

  /// False if all couplings are surely zero.
  HOST_DEVICE bool reaches(const Lanes& target, const Lanes& source, double radius) const {
    return any(squared(nearest_image(target, source)) < radius * radius);
  }

  /// Calls visit(index) for the vectors from `begin` to `end` that are in_range(index).
  template <class InRange, class Visit>
  HOST_DEVICE static void for_each_in_range(int begin, int end, const InRange& in_range,
                                            const Visit& visit) {
    if constexpr (kPart == PairPart::kRest) {
      for (int index = begin; index < end; index += kLanes) visit(index);
      return;
    }
    // Lists the vectors in range first, since a branch for each would often be mispredicted.
    constexpr int kListed = 64;
    for (int index = begin; index < end;) {
      int reached[kListed];
      int count = 0;
      for (const int stop = smaller(index + kListed * kLanes, end); index < stop; index += kLanes) {
        reached[count] = index;
        count += in_range(index) ? 1 : 0;
      }
      for (int k = 0; k < count; ++k) visit(reached[k]);
    }
  }

  /// The couplings of `source` to `target`, divided by ParticleLaw::strength.
  HOST_DEVICE Couplings operator()(const Lanes& target, const Lanes& source, Doubles radius) const {
    const Points r = nearest_image(target, source);
    if (kPart == PairPart::kNear && periodic() && near_x_ + near_y_ > 0)
      return near_images(target, source, r, radius);
    const Doubles r2 = squared(r);
    auto counted = kPart == PairPart::kRest ? r2 >= radius * radius : r2 < radius * radius;
    if constexpr (!kPlain) counted &= r2 <= law_.cutoff2;
    Couplings total = kept(one_image(target, source, r, r2), counted);
    if (kPart == PairPart::kRest && periodic())
      total += kept(other_images(target, source, r), r2 > 0.0);
    return total;
  }

  /// The couplings that ParticleKernels::correct_images adds, divided by ParticleLaw::strength.
  HOST_DEVICE Couplings corrected(const Lanes& target, const Lanes& source, ImageEdge edge) const {
    const Vector2 box = law_.box;
    const Points r{target.x - source.x, target.y - source.y,
                   kInPlane ? Doubles{} : target.z - source.z};
    Couplings sums[2] = {{Doubles{}, Doubles{}}, {Doubles{}, Doubles{}}};
    for (const bool taken : {false, true}) {
      const Doubles x = r.x - (taken ? (target.x >= edge.start.x ? splat(box.x) : splat(-box.x))
                                     : towards(r.x, box.x));
      const Doubles y = r.y - (taken ? (target.y >= edge.start.y ? splat(box.y) : splat(-box.y))
                                     : towards(r.y, box.y));
      const double limit = taken ? 2 : 1 - kInLine;
      for (const Points& image : {Points{x, r.y, r.z}, Points{r.x, y, r.z}, Points{x, y, r.z}}) {
        sums[taken ? 1 : 0] +=
            kept(one_image(target, source, image, squared(image)),
                 (magnitude(image.x) < limit * box.x) & (magnitude(image.y) < limit * box.y));
      }
    }
    return kept({sums[0].along - sums[1].along, sums[0].across - sums[1].across},
                (target.x < edge.start.x) | (target.x > edge.corrected));
  }

 private:
  static constexpr bool kPlain = kSources == Sources::kPlain;
  static constexpr bool kInPlane = kPlain || kSources == Sources::kInPlane;
  static constexpr bool kDumbbells = kSources == Sources::kDumbbells;
  static constexpr int kTerms = smooth_terms(kDumbbells);

  HOST_DEVICE bool periodic() const { return !kPlain && law_.box.x > 0; }

  HOST_DEVICE Points nearest_image(const Lanes& target, const Lanes& source) const {
    Points r{target.x - source.x, target.y - source.y, kInPlane ? Doubles{} : target.z - source.z};
    if (!periodic()) return r;
    const Vector2 box = law_.box;
    r.x -= magnitude(r.x) > box.x / 2 ? towards(r.x, box.x) : Doubles{};
    r.y -= magnitude(r.y) > box.y / 2 ? towards(r.y, box.y) : Doubles{};
    return r;
  }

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

  /// The smooth part of r^-n for PairPart::kNear, which subtracts it; otherwise zero.
  HOST_DEVICE Doubles smooth(int n, Doubles r2) const {
    if constexpr (kPart != PairPart::kNear) return Doubles{};
    return scales_[n / 2] *
           polynomial<kTerms>(law_.smooth + ptrdiff_t{n / 2} * kTerms, r2 * stretch_ - 1.0);
  }

  /// The coupling to one image at `r`. At r = 0 only the subtracted smooth part remains, which
  /// cancels the mesh's self-interaction.
  HOST_DEVICE Couplings one_image(const Lanes& target, const Lanes& source, const Points& r,
                                  Doubles r2) const {
    const auto apart = r2 > 0.0;
    if constexpr (!kDumbbells) {
      const Doubles inverse_r2 = apart ? 1.0 / r2 : Doubles{};
      const Doubles third = (inverse_r2 * inverse_r2) * square_root(r2);  // 1/r^3, pipelined
      const auto power = [&](int n) INLINE_LAMBDA {
        Doubles exact = third;
        for (int k = 3; k < n; k += 2) exact *= inverse_r2;
        return exact - smooth(n, r2);
      };
      const Points axis{source.axis_x, source.axis_y, source.axis_z};
      if constexpr (!kPlain)
        return projected(target, dipole_field<kInPlane>(axis, r, law_.inertia, power));
      // dipole_field() for plain dipoles, reordered to overlap the projections with the powers.
      const Couplings aligned = projected(target, axis);
      const Couplings radial = projected(target, r);
      const Doubles of_r = -3.0 * (axis.x * r.x + axis.y * r.y);
      const Doubles of_axis = power(3);
      const Doubles fifth = power(5);
      return {multiply_add(fifth, of_r * radial.along, of_axis * aligned.along),
              multiply_add(fifth, of_r * radial.across, of_axis * aligned.across)};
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
    return {coupling({target.axis_x, target.axis_y, target.axis_z}, target.length),
            kAcrossToo ? coupling({target.across_x, target.across_y, Doubles{}}, test_length)
                       : Doubles{}};
  }

  /// Sums the images within the near radius, of which a narrow box has several.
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
    const int images_x = law_.within_box ? 1 : law_.images_x;
    const int images_y = law_.within_box ? 1 : law_.images_y;
    const Doubles step_x = towards(r.x, box.x);
    const Doubles step_y = towards(r.y, box.y);
    Couplings total{};
    for (int ny = law_.within_box ? 0 : -images_y; ny <= images_y; ++ny) {
      for (int nx = law_.within_box ? 0 : -images_x; nx <= images_x; ++nx) {
        if (nx == 0 && ny == 0) continue;
        const Points image{r.x - 1.0 * nx * step_x, r.y - 1.0 * ny * step_y, r.z};
        const Doubles r2 = squared(image);
        auto counted = r2 <= law_.cutoff2;
        if (law_.within_box)
          counted &= (magnitude(image.x) < box.x * (1 - kInLine)) &
                     (magnitude(image.y) < box.y * (1 - kInLine));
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

  const ParticleLaw& law_;
  int near_x_ = 0, near_y_ = 0;  ///< images on each side
  double scales_[5] = {}, stretch_ = 0;
};

/// Adds `factor` times the couplings to the sums from `index` on, but not from `end` on.
template <bool kAcrossToo>
HOST_DEVICE void add_found(const Couplings& found, double factor, int index, int end, double* along,
                           double* across) {
  const auto put = [&](double* sums, Doubles more) INLINE_LAMBDA {
    const Doubles total = load(sums + index) + factor * more;
    index + kLanes <= end ? store(sums + index, total)
                          : store_first(sums + index, total, end - index);
  };
  put(along, found.along);
  if constexpr (kAcrossToo) put(across, found.across);
}

template <class Loop>
void add_pairs(const ParticleLaw& law, const ParticleColumns& shared, int begin, int end,
               const Particle& magnet, double moment, double radius, double* along,
               double* across) {
  const Loop loop(law, radius);
  const ParticleColumns targets = shared;
  const Lanes source = lanes_of(magnet);
  const double factor = law.strength * moment;
  loop.for_each_in_range(
      begin, end,
      [&](int i) INLINE_LAMBDA { return loop.reaches(lanes_of(targets, i), source, radius); },
      [&](int i) INLINE_LAMBDA {
        add_found<Loop::kAcrossToo>(loop(lanes_of(targets, i), source, splat(radius)), factor, i,
                                    end, along, across);
      });
}

template <class Loop>
void correct_pairs(const ParticleLaw& law, const ParticleColumns& shared, int begin, int end,
                   const Particle& magnet, double moment, ImageEdge edge, double* along,
                   double* across) {
  const Loop loop(law, 0);
  const ParticleColumns targets = shared;
  const Lanes source = lanes_of(magnet);
  const double factor = law.strength * moment;
  for (int i = begin; i < end; i += kLanes) {
    add_found<Loop::kAcrossToo>(loop.corrected(lanes_of(targets, i), source, edge), factor, i, end,
                                along, across);
  }
}

template <class Loop>
Vector2 sum_pairs(const ParticleLaw& law, const ParticleColumns& sources, int begin, int end,
                  const double* moments, const double* radii, double radius,
                  const Particle& magnet) {
  const Loop loop(law, radius);
  const Lanes target = lanes_of(magnet);
  Couplings total{};
  loop.for_each_in_range(
      begin, end,
      [&](int i) INLINE_LAMBDA { return loop.reaches(target, lanes_of(sources, i), radius); },
      [&](int i) INLINE_LAMBDA {
        const Couplings found =
            loop(target, lanes_of(sources, i), radii != nullptr ? load(radii + i) : splat(radius));
        const Doubles moment = load(moments + i);
        total.along += keep_first(moment * found.along, end - i);
        if constexpr (Loop::kAcrossToo) total.across += keep_first(moment * found.across, end - i);
      });
  return {law.strength * lane_sum<double>(total.along),
          law.strength * lane_sum<double>(total.across)};
}

/// Calls use(a null pointer to the loop for this law).
template <PairPart kPart, class Use>
HOST_DEVICE auto with_loop(const ParticleLaw& law, bool across, const Use& use) {
  const auto of = [&]<Sources kSources>() {
    return across ? use(static_cast<PairLoop<kSources, kPart, true>*>(nullptr))
                  : use(static_cast<PairLoop<kSources, kPart, false>*>(nullptr));
  };
  if (law.dumbbells) return of.template operator()<Sources::kDumbbells>();
  if (!law.in_plane) return of.template operator()<Sources::kDipoles>();
  return law.plain() ? of.template operator()<Sources::kPlain>()
                     : of.template operator()<Sources::kInPlane>();
}

inline void particle_add(const ParticleLaw& law, PairPart part, const ParticleColumns& targets,
                         int begin, int end, const Particle& source, double moment, double radius,
                         double* along, double* across) {
  const auto choose = []<class Loop>(Loop*) { return add_pairs<Loop>; };
  const bool both = across != nullptr;
  const auto add = part == PairPart::kWindow ? with_loop<PairPart::kWindow>(law, both, choose)
                   : part == PairPart::kNear ? with_loop<PairPart::kNear>(law, both, choose)
                                             : with_loop<PairPart::kRest>(law, both, choose);
  add(law, targets, begin, end, source, moment, radius, along, across);
}

inline void correct_images(const ParticleLaw& law, const ParticleColumns& targets, int begin,
                           int end, const Particle& source, double moment, ImageEdge edge,
                           double* along, double* across) {
  const auto choose = []<class Loop>(Loop*) { return correct_pairs<Loop>; };
  with_loop<PairPart::kRest>(law, across != nullptr, choose)(law, targets, begin, end, source,
                                                             moment, edge, along, across);
}

inline Vector2 particle_sum(const ParticleLaw& law, PairPart part, const ParticleColumns& sources,
                            int begin, int end, const double* moments, const double* radii,
                            double radius, const Particle& target, bool across) {
  const auto choose = []<class Loop>(Loop*) { return sum_pairs<Loop>; };
  const auto sum = part == PairPart::kNear ? with_loop<PairPart::kNear>(law, across, choose)
                                           : with_loop<PairPart::kRest>(law, across, choose);
  return sum(law, sources, begin, end, moments, radii, radius, target);
}

}  // namespace
}  // namespace hotspice
