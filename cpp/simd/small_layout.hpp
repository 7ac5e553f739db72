// The 32-bit arrays of dynamics/kmc/small_neel.hpp, as its loops read them.
//
// Sites are laid out in *slots*, in groups of 16. Every instruction set keeps one sum per place in
// a group, so all of them give the same bits.
#pragma once

#include <cstdint>

#include "physics/rate_filter.hpp"

namespace hotspice {

constexpr int kGroupSlots = 16;
/// Groups that share a partial sum.
constexpr int kBlockGroups = 8;
/// The sums of blocks are padded with zeros to at least this many.
constexpr int kFewBlocks = 4;
constexpr int kMostGroups = 1024;

/// Per slot, the quantities of physics/rate_filter.hpp.
struct SmallArrays {
  int groups;
  const int* table_offsets;  ///< per group, from the start of a source's couplings
  int32_t* fields[2];        ///< per component; the second is null if rho is 0
  const float* base;         ///< -E_B
  float* slope;
  float* offsets[2];    ///< null without an applied field, exchange or listed couplings
  float across_factor;  ///< the slope of rho E_perp over that of E
  float cap;            ///< applied only where there are offsets
  BarrierTable table;   ///< of a tabulated law, which always has offsets; else its cells are null
  int32_t* logs;        ///< the result per slot, padded to whole blocks
  float* block_sums;    ///< [block][place in a group] of the weights
};

/// A magnet that switches: each field gains trunc(`factor` x its coupling).
struct SmallSwitch {
  const int32_t* couplings[2];
  float factor;  ///< the new spin times the magnet's share of the largest moment
  int slot;
};

/// The NeelDraws of consecutive steps, which are cheaper to make side by side.
struct SmallDraws {
  static constexpr int kCount = 8;
  double waits[kCount], picks[kCount], variates[kCount];
};

/// The sums of the weights under one weight_bias().
struct SmallSums {
  static constexpr int kLead = 8;
  HOST_DEVICE double total() const { return ends[kLead + kGroupSlots - 1]; }

  /// After kLead zeros, which keep them aligned: the weights up to each place in a group.
  alignas(64) double ends[kLead + kGroupSlots] = {};
  int32_t bias = 0;
  int32_t largest = 0;  ///< of the logarithms
};

struct SmallCandidate {
  int slot = -1;  ///< -1 in the room that the sums leave for their own rounding
  double weight = 0;
  float base = 0, energy = 0, tilt = 0;  ///< the last as a size
};

struct SmallKernels {
  /// Adds `change` to the fields, and computes nothing else.
  void (*add)(const SmallArrays& arrays, const SmallSwitch& change);
  /// The draws of the steps from `first` on.
  void (*draw)(uint64_t seed, uint64_t first, SmallDraws& draws);
  /// Unless `change` is null, adds it and reverses the slope and the offsets of its slot. Then
  /// computes the logarithms and their sums under `sums.bias`.
  void (*pass)(const SmallArrays& arrays, const SmallSwitch* change, SmallSums& sums);
  /// Sums the stored logarithms again, under a new bias.
  void (*reweigh)(const SmallArrays& arrays, SmallSums& sums);
  /// The slot at `fraction` of the total weight.
  SmallCandidate (*pick)(const SmallArrays& arrays, const SmallSums& sums, double fraction);
  /// Writes scaled_energy() for `rows` rows of sites, which begin `row_slots` apart in `out`.
  /// Vacant and pinned sites get 0, and so do up to seven slots beyond the end of a row.
  void (*offsets)(const SiteArrays& arrays, int component, double scale, int rows, int row_slots,
                  float* out);
};

}  // namespace hotspice
