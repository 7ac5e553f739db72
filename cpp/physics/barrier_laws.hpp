// The laws of the energy barrier, which users choose with ENERGY_BARRIER_METHOD.
//
// To add one, write a struct like those below and append it to BarrierLaws. The samplers, the
// SIMD loops, the CUDA kernels and Python all take it from that list. tests/cpp/test_barriers.cpp
// checks what each law claims, because the bounds of the fast paths rely on it.
#pragma once

#include <cstdint>

#include "physics/coherent_rotation.hpp"
#include "physics/host_device.hpp"

namespace hotspice {

/// What replaces a barrier once the interactions have removed it.
enum class VanishedBarrier : uint8_t { kContinue, kPaper, kBalanced };

/// What every law provides. Those without a value here are required.
///
///   kName        as ENERGY_BARRIER_METHOD spells it
///   barrier(anisotropy, tilt, delta_e)
///                the barrier [J] of one rotation channel, from E_B, +-rho E_perp and the cost of
///                the reversal, all in joules. channel_barrier() then applies the VanishedBarrier
///                rule, which raises it to at least delta_e. It must be finite for all arguments.
///   kSlope       at least 1, and at least |d barrier/d delta_e| and |d barrier/d tilt|. The second
///                may be twice as large for a tabulated law.
///   monotonic(vanished)
///                whether, under that rule, the barrier never falls as delta_e or the tilt rises.
///                Where it is false, every rate is computed anew after each switch.
struct BarrierLaw {
  /// Whether the law holds for rho != 0. That needs a barrier which never falls as the tilt rises,
  /// under any VanishedBarrier rule, and so not at the jump of kPaper either.
  static constexpr bool kTransverse = true;
  /// Whether barrier() is a template that also takes SIMD vectors. If not, it takes doubles, and
  /// the SIMD loops call it lane by lane.
  static constexpr bool kVectorised = false;
  /// Whether the fast paths bound the law by a BarrierTable. It must then be continuous, monotonic
  /// and homogeneous in its arguments, and it is not raised to delta_e.
  static constexpr bool kTabulated = false;
};

/// E_B + tilt + dE/2: the energy of the magnet at a right angle to its axis, less its present one.
struct SimpleBarrier : BarrierLaw {
  static constexpr const char* kName = "simple";
  static constexpr double kSlope = 1;
  static constexpr bool kVectorised = true;
  static constexpr bool monotonic(VanishedBarrier /*vanished*/) { return true; }

  template <class Real>
  HOST_DEVICE static Real barrier(Real anisotropy, Real tilt, Real delta_e) {
    return anisotropy + tilt + 0.5 * delta_e;
  }
};

/// E_B (1 + dE / 4 E_B)^2, the Stoner-Wohlfarth barrier in a field along the axis. Straight lines
/// continue it where |dE| exceeds 4 E_B.
struct ParabolicBarrier : BarrierLaw {
  static constexpr const char* kName = "parabolic";
  static constexpr double kSlope = 1;
  static constexpr bool kTransverse = false;
  static constexpr bool kVectorised = true;
  /// The paper's rule drops the parabola at dE = 2 E_B, where it still lies above dE.
  static constexpr bool monotonic(VanishedBarrier vanished) {
    return vanished != VanishedBarrier::kPaper;
  }

  template <class Real>
  HOST_DEVICE static Real barrier(Real anisotropy, Real tilt, Real delta_e) {
    const Real zero{};
    const Real top = anisotropy + tilt;
    const Real shifted = delta_e + 4.0 * top;
    const Real parabola = shifted * shifted / (16.0 * (top > zero ? top : zero + 1.0));
    return delta_e >= 4.0 * top ? delta_e : (shifted <= zero ? shifted : parabola);
  }
};

/// The exact barriers of Stoner-Wohlfarth rotation; see physics/coherent_rotation.hpp.
struct CoherentBarrier : BarrierLaw {
  static constexpr const char* kName = "coherent";
  static constexpr double kSlope = 1.1;  ///< It exceeds 1 only outside the astroid.
  static constexpr bool kTabulated = true;
  static constexpr bool monotonic(VanishedBarrier /*vanished*/) { return true; }

  HOST_DEVICE static double barrier(double anisotropy, double tilt, double delta_e) {
    return coherent_barrier(anisotropy, tilt, -0.5 * delta_e);
  }
};

/// The claims of astroid_barrier(). A switching rule selects it, in place of the chosen law.
struct RuleBarrier : BarrierLaw {
  static constexpr const char* kName = "astroid";
  static constexpr double kSlope = 1;
  static constexpr bool kTabulated = true;
  static constexpr bool monotonic(VanishedBarrier /*vanished*/) { return true; }
};

template <class... Laws>
struct LawList {};

/// The first is the default. Files store the names, so the order is free otherwise.
using BarrierLaws = LawList<SimpleBarrier, ParabolicBarrier, CoherentBarrier>;

}  // namespace hotspice
