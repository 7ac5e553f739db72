// What the kernel of members is given. A block of threads runs one member through a round of
// points.
//
// All warps of the block pass over the magnets. Between passes, the first warp alone chooses the
// next switch and keeps the clock; it then leaves a Command for the others.
#pragma once

#include "model.hpp"
#include "physics/rate_filter.hpp"
#include "warp.hpp"

namespace hotspice::cuda {

constexpr int kMostWarps = kBlockThreads / kWarp;
/// Rows that a pass loads with one instruction.
constexpr int kRowsAtOnce = 4;
/// Those rows of one warp form a *tile*, whose arrays lie one after another.
constexpr int kTilePlaces = kRowsAtOnce * kWarp;

/// Exchange or a listed coupling of a magnet with the one at `place`.
struct LocalTerm {
  int place;
  float energy[2];  ///< E and rho E_perp when both are +1, over FilterScales::local_energy
};

/// Where the sites lie in the 32-bit arrays. Each thread has one *place* in each row. Places follow
/// the order in which the CPU's small-array kernel sums its slots, so that both choose alike.
struct Layout {
  HOST_DEVICE int size() const { return rows * threads; }
  HOST_DEVICE int place(int thread, int row) const {
    return (row & -kRowsAtOnce) * threads + thread * kRowsAtOnce + (row & (kRowsAtOnce - 1));
  }

  int threads, rows;
  /// The components of a coupling lie side by side, at a source plus a target [bytes].
  const char* couplings;

  struct alignas(8) Place {
    int site;  ///< -1 if it holds no magnet
    uint32_t source;
  };
  static constexpr int kVacant = -1, kPinned = -2;

  // Per place.
  const Place* places;
  const uint32_t* targets;
  const float* log_frequencies;  ///< in the filter's units; null if all are alike
  const int* term_starts;        ///< into `terms`, with one more at the end
  const LocalTerm* terms;        ///< null if there are none

  // Per site.
  const int* free_places;  ///< or kVacant or kPinned
  const uint32_t* sources;
};

/// One point of a round.
struct Point {
  Limits limits;
  Rows applied[2], beta;  ///< `beta` is null where members keep their own
  double largest_applied[2], largest_beta;
  double scale;  ///< of the moments
  int snapshot;  ///< its number in the round, or -1
  bool changes;  ///< whether its conditions differ from those of the point before
};

/// What a member keeps between launches, beside its arrays.
struct MemberState {
  Progress run;
  uint64_t seed;
  double beta, moment, free_moment, anisotropy;  ///< the largest of each, before any scaling
  double scale;   ///< of its moments and exact sums; negative until it has been set
  int point;      ///< in the round; that which is under way
  int events;     ///< listed in this launch
  int summed;     ///< sources that its integer fields hold; they are complete with all sites
  int reference;  ///< log2 of the rate, over the attempt frequency, that a weight of 1 means
  bool exact_sums_cleared;  ///< if not, they and `seen` hold what was in that memory before
  bool idle;                ///< whether its latest stretch of Metropolis attempts switched nothing
  bool equal_moments;
};

/// The sums over magnets that a point records, by their first entries.
enum Sum : uint8_t {
  kSpinSum = 0,
  kMomentSum = 3,
  kAveragedSum = 6,
  kEnergySum = 9,
  kOrderSum,
  kCorrelationSum,
  kCorrelatedCount,
  kSumCount
};

struct Outcome {
  Progress run;
  double sums[kSumCount];
};

/// What the steps that are no plain pass count for in a budget. Most cards do double precision at
/// 1/64 of their rate, where one such operation per site takes about as long as a whole pass.
constexpr int kPointCost = 16, kExactSourceCost = 4, kExactPassCost = 256, kSourcesPerPass = 4;

/// The costs that grow with the local terms of a magnet, in passes.
struct StepCosts {
  int partners;      ///< renew_partners(), after each switch
  int coefficients;  ///< the offsets in compute_coefficients()
  int exact_magnet;  ///< the local terms of one magnet per lane, in double precision
  int exact_array;   ///< those of all magnets, for one component
  int exact_event;   ///< a whole Neel event in double precision
};

struct Job {
  Model model;  ///< its spins, moments, barriers and temperatures are those of the first member
  Layout layout;
  FilterScales scales;    ///< as far as the members and the points have them in common
  int components;         ///< of the field that the sampler needs
  bool has_filter;        ///< whether the filter's formulas hold for its barrier law
  float cap;              ///< log_cap()
  double period;          ///< 1 over the attempt frequency [s]
  float period_mantissa;  ///< with the exponent, as frexp() splits the period
  int period_exponent;
  BatchRule batches;

  const Point* points;
  int point_count;
  int members;
  int budget;  ///< for each member, in passes over its magnets
  StepCosts costs;
  bool has_offsets;       ///< whether the round has an applied field or local terms
  int tile_words;         ///< of the 32-bit arrays; see Cell in filter.hpp
  bool in_shared_memory;  ///< whether those arrays fit there

  // One stretch per member.
  MemberState* states;
  int32_t* work;        ///< the 32-bit arrays, unless they are in shared memory
  int32_t* fields;      ///< [component][place], between launches
  const float* shares;  ///< [site]; FilterScales::share()
  float* local_parts;   ///< [applied along, applied across, factor][place]; with local terms only
  double* scaled;       ///< [moment, E_B][site]; null unless the moments are scaled
  double* exact_sums;   ///< [component][site]: the sums of K s mu for the spins in `seen`
  int8_t* seen;
  double* weights;       ///< [site], for Neel dynamics in double precision
  double* switch_times;  ///< [site]: the sum of new spin times elapsed; for the averaged moment

  // Results, with the member as their last index but for the sites of a snapshot.
  Outcome* outcomes;
  int8_t* snapshots;
  DeviceEvent* events;
  int listing_members, most_events;  ///< the first members list so many events each

  bool magnetisation, moment, energy;
  const Vector3* axes;
  const double* order_weights;    ///< null unless wanted
  const Link* correlation_links;  ///< likewise
  const int* correlation_starts;
};

/// What the first warp asks of the whole block.
struct alignas(16) Command {
  uint32_t source;  ///< of the magnet that switched
  float factor;     ///< its new spin times its share; 0 if none did
  int32_t bias;     ///< turns the logarithm of a rate into that of a weight
  int32_t last;     ///< whether the block then leaves its loop
};

/// A candidate of Neel dynamics that the filter has left open.
struct OpenCandidate {
  int place;  ///< -1 if there is none
  uint32_t variate;
  float size, per_weight;  ///< its weight is their quotient
};

/// The start of a block's shared memory.
struct MemberShared {
  Model model;  ///< of this member at this point. Its arrays have no stray field.
  MemberState state;
  FilterScales scales;
  BatchGrid grid;
  Limits limits;
  Command command;
  OpenCandidate open;
  int budget;
  int imposed;  ///< the point whose conditions were last set in this launch, or -1
  // What follows from those conditions.
  bool has_coefficients;
  bool filtered;
  int32_t margin;
  float error_factor, across_factor;
};

/// After it comes scratch memory, and then the arrays if they fit.
HOST_DEVICE int shared_header_bytes(int threads) {
  return static_cast<int>(sizeof(MemberShared) +
                          larger(kWarp * sizeof(Switch), threads * sizeof(double)));
}

/// A block's view of its member.
class Block {
 public:
  DEVICE Block(const Job& job, char* memory)
      : job(job),
        shared(*reinterpret_cast<MemberShared*>(memory)),
        work_(job.in_shared_memory
                  ? reinterpret_cast<int32_t*>(memory + shared_header_bytes(job.layout.threads))
                  : own(job.work, job.layout.size() / kTilePlaces * job.tile_words)) {}

  DEVICE int sites() const { return job.model.extent.sites(); }
  DEVICE int threads() const { return job.layout.threads; }

  /// This member's stretch of an array that has `length` items for each.
  template <class T>
  DEVICE T* own(T* all, int length) const {
    return all + int64_t{block_index()} * length;
  }

  /// The first of the 32-bit values at `place`.
  DEVICE int32_t* words_at(int place) const {
    const auto index = static_cast<uint32_t>(place);
    return work_ + (index / kTilePlaces * job.tile_words + index % kTilePlaces);
  }

  /// Room for a double per thread, or for a Switch per lane.
  template <class T>
  DEVICE T* scratch() const {
    return reinterpret_cast<T*>(&shared + 1);
  }

  DEVICE float share(int site) const {
    return shared.state.equal_moments ? 1 : own(job.shares, sites())[site];
  }

  /// Stores a new spin, and lists the switch. For one thread.
  DEVICE void note_switch(int site, int spin, double elapsed) const {
    shared.model.spins[site] = static_cast<int8_t>(spin);
    if (block_index() < job.listing_members && shared.state.events < job.most_events) {
      job.events[int64_t{shared.state.events++} * job.listing_members + block_index()] = {site,
                                                                                          elapsed};
    }
    if (job.switch_times != nullptr)
      own(job.switch_times, sites())[site] += spin > 0 ? elapsed : -elapsed;
  }

  /// Calls visit(index) for this thread's share of 0 to `count` - 1.
  template <class Visit>
  DEVICE void for_each(int count, const Visit& visit) const {
    NOT_UNROLLED
    for (int index = thread_index(); index < count; index += threads()) visit(index);
  }

  const Job& job;
  MemberShared& shared;

 private:
  int32_t* work_;
};

/// How many more of something may be done before `limit`; at least 1.
DEVICE int count_left(double limit, int64_t done) {
  return static_cast<int>(larger(ceil(smaller(limit - static_cast<double>(done), 0x1p30)), 1.0));
}

}  // namespace hotspice::cuda
