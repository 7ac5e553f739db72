// A member's 32-bit arrays, as physics/rate_filter.hpp defines them: filling them, and following a
// switch. The sign of a slope, even of zero, is the magnet's spin.
#pragma once

#include "job.hpp"

namespace hotspice::cuda {

DEVICE float spin_of(float slope) { return copy_bits<int32_t>(slope) < 0 ? -1.0F : 1.0F; }

/// Values that lie side by side, and that one instruction loads or stores.
template <class T, int kCount = kRowsAtOnce>
struct alignas(kCount * sizeof(T)) Pack {
  DEVICE static Pack at(const T* first) { return *reinterpret_cast<const Pack*>(first); }
  DEVICE void store(T* first) const { *reinterpret_cast<Pack*>(first) = *this; }
  DEVICE T& operator[](int index) { return values[index]; }
  DEVICE T operator[](int index) const { return values[index]; }

  T values[kCount];
};

/// Where the values of one place lie. The offsets exist only if the job has them.
template <int kComponents>
class Cell {
 public:
  DEVICE Cell(const Block& block, int place) : words_(block.words_at(place)) {}

  DEVICE float* slope() const { return floats(0); }
  DEVICE float* base() const { return floats(1); }
  DEVICE int32_t* field(int component) const {
    return words_ + ptrdiff_t{2 + component} * kTilePlaces;
  }
  DEVICE float* offset(int component) const { return floats(2 + kComponents + component); }

 private:
  DEVICE float* floats(ptrdiff_t array) const {
    return reinterpret_cast<float*>(words_ + array * kTilePlaces);
  }

  int32_t* words_;
};

inline int tile_words(int components, bool has_offsets) {
  return kTilePlaces * (2 + components * (has_offsets ? 2 : 1));
}

/// Calls visit(first place) for each kRowsAtOnce places of this thread.
template <class Visit>
DEVICE void for_each_pack(const Layout& layout, const Visit& visit) {
  int first = thread_index() * kRowsAtOnce;
  NOT_UNROLLED
  do {
    visit(first);
    first += layout.threads * kRowsAtOnce;
  } while (first < layout.size());
}

/// The couplings of one source to kRowsAtOnce places.
template <int kComponents>
struct Couplings {
  DEVICE Couplings(const Layout& layout, uint32_t source, const Pack<uint32_t>& targets) {
    const char* row = layout.couplings + source;
    UNROLLED
    for (int k = 0; k < kRowsAtOnce; ++k)
      rows[k] = *reinterpret_cast<const Pack<int32_t, kComponents>*>(row + targets[k]);
  }

  Pack<int32_t, kComponents> rows[kRowsAtOnce];
};

/// The fields at kRowsAtOnce places.
template <int kComponents>
struct Fields {
  DEVICE void load(const Cell<kComponents>& cell) {
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      components[component] = Pack<int32_t>::at(cell.field(component));
  }

  DEVICE void store(const Cell<kComponents>& cell) const {
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      components[component].store(cell.field(component));
  }

  /// Calls visit(component, row) for each.
  template <class Visit>
  DEVICE static void for_each(const Visit& visit) {
    UNROLLED
    for (int index = 0; index < kComponents * kRowsAtOnce; ++index)
      visit(index % kComponents, index / kComponents);
  }

  /// Adds trunc(`factor` x coupling). Places without a magnet collect other entries, and may wrap.
  DEVICE void add(Couplings<kComponents> couplings, float factor) {
    auto sign = static_cast<int32_t>(factor);
    if (static_cast<float>(sign) != factor) {
      for_each([&](int component, int row) {
        int32_t& coupling = couplings.rows[row][component];
        coupling = static_cast<int32_t>(static_cast<float>(coupling) * factor);
      });
      sign = 1;
    }
    for_each([&](int component, int row) {
      int32_t& field = components[component][row];
      field = static_cast<int32_t>(static_cast<uint32_t>(field) +
                                   static_cast<uint32_t>(sign * couplings.rows[row][component]));
    });
  }

  Pack<int32_t> components[kComponents];
};

/// The fields from the place `first` on, with the switch of `command` added and stored.
template <int kComponents>
DEVICE Fields<kComponents> follow_switch(const Block& block, const Command& command, int first) {
  const Layout& layout = block.job.layout;
  const Pack<uint32_t> targets = Pack<uint32_t>::at(layout.targets + first);
  const Cell<kComponents> cell(block, first);
  Fields<kComponents> fields;
  fields.load(cell);
  fields.add({layout, command.source, targets}, command.factor);
  fields.store(cell);
  return fields;
}

/// Adds sources to the integer fields while the budget lasts. Returns whether they are complete.
template <int kComponents>
DEVICE bool sum_fields(const Block& block) {
  const Layout& layout = block.job.layout;
  MemberShared& shared = block.shared;
  const int begin = shared.state.summed;
  if (begin == block.sites()) return true;
  const int end = smaller(block.sites(), begin + kSourcesPerPass * larger(shared.budget, 1));
  for_each_pack(layout, [&](int first) {
    const Pack<uint32_t> targets = Pack<uint32_t>::at(layout.targets + first);
    const Cell<kComponents> cell(block, first);
    Fields<kComponents> fields{};
    if (begin > 0) fields.load(cell);
    // Each lane fetches one source. A vacancy, or a lane beyond the end, has the factor 0.
    for (int site = begin; site < end && block.job.model.components > 0; site += kWarp) {
      const int own = smaller(site + lane_index(), end - 1);
      const uint32_t source = layout.sources[own];
      const float factor = site + lane_index() < end
                               ? static_cast<float>(shared.model.spins[own]) * block.share(own)
                               : 0;
      NOT_UNROLLED
      for (int lane = 0; lane < smaller(kWarp, end - site); lane += 2) {
        const uint32_t sources[] = {shuffle(source, lane), shuffle(source, lane + 1)};
        const float factors[] = {shuffle(factor, lane), shuffle(factor, lane + 1)};
        const Couplings<kComponents> even(layout, sources[0], targets),
            odd(layout, sources[1], targets);
        fields.add(even, factors[0]);
        fields.add(odd, factors[1]);
      }
    }
    // No switch changes the parity of a sum, so halving leaves the same bit out in every state.
    if (end == block.sites())
      fields.for_each([&](int component, int row) { fields.components[component][row] >>= 1; });
    fields.store(cell);
  });
  barrier();
  if (thread_index() == 0) {
    shared.state.summed = end;
    shared.budget -= (end - begin) / kSourcesPerPass;
  }
  barrier();
  return end == block.sites();
}

/// Sets the offsets at `place` from the spins of its partners. Requires local terms.
template <int kComponents>
DEVICE void renew_offsets(const Block& block, int place) {
  const Layout& layout = block.job.layout;
  const float* parts = block.own(block.job.local_parts, 3 * layout.size()) + place;
  float sums[kComponents] = {};
  NOT_UNROLLED
  for (int term = layout.term_starts[place]; term < layout.term_starts[place + 1]; ++term) {
    const float spin = spin_of(*Cell<kComponents>(block, layout.terms[term].place).slope());
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      sums[component] += spin * layout.terms[term].energy[component];
  }
  const Cell<kComponents> cell(block, place);
  const ptrdiff_t size = layout.size();
  UNROLLED
  for (int component = 0; component < kComponents; ++component) {
    *cell.offset(component) =
        spin_of(*cell.slope()) * (parts[component * size] + parts[2 * size] * sums[component]);
  }
}

/// Computes all but the fields, for the present conditions.
template <int kComponents>
DEVICE void compute_coefficients(const Block& block) {
  const Job& job = block.job;
  const Layout& layout = job.layout;
  const Model& model = block.shared.model;
  const FilterScales& scales = block.shared.scales;
  const ptrdiff_t size = layout.size();
  block.for_each(layout.size(), [&](int place) {
    const int index = layout.places[place].site;
    const float spin = index >= 0 ? static_cast<float>(model.spins[index]) : 1;
    float base = kNeverSwitches, slope = 0, applied[kComponents] = {}, factor = 0;
    if (index >= 0 && layout.free_places[index] >= 0) {
      const Site site = model.extent.site(index);
      const double beta = *model.arrays.beta.at(site.row, site.column);
      base = scales.base(beta,
                         *model.arrays.parameter(Parameter::kAnisotropy).at(site.row, site.column));
      slope = scales.slope(beta, *model.arrays.moment.at(site.row, site.column));
      UNROLLED
      for (int component = 0; component < kComponents && job.has_offsets; ++component) {
        applied[component] = static_cast<float>(scaled_energy(
            model.arrays, component, 1.0, site.row, site.column, scales.energy_scale(component)));
      }
      if (layout.terms != nullptr)
        factor = static_cast<float>(scales.energy_scale(kAlong) * beta * scales.local_energy);
    }
    const Cell<kComponents> cell(block, place);
    *cell.base() = base;
    *cell.slope() = spin * slope;
    if (!job.has_offsets) return;
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      *cell.offset(component) = spin * applied[component];
    if (layout.terms == nullptr) return;
    float* parts = block.own(job.local_parts, 3 * layout.size()) + place;
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      parts[component * size] = applied[component];
    parts[2 * size] = factor;
  });
  barrier();
  if (thread_index() == 0) block.shared.has_coefficients = true;
  if (layout.terms == nullptr) return;
  if (thread_index() == 0) block.shared.budget -= job.costs.coefficients;
  block.for_each(layout.size(), [&](int place) { renew_offsets<kComponents>(block, place); });
  barrier();
}

/// What one place holds beside its fields.
template <int kComponents>
struct Coefficients {
  DEVICE static Coefficients at(const Block& block, int place) {
    const Cell<kComponents> cell(block, place);
    Coefficients own{*cell.base(), *cell.slope(), {}};
    UNROLLED
    for (int component = 0; component < kComponents && block.job.has_offsets; ++component)
      own.offsets[component] = *cell.offset(component);
    return own;
  }

  /// E, and the size of the tilt, in the filter's units.
  DEVICE float energy(int32_t along) const {
    return slope * static_cast<float>(along) + offsets[kAlong];
  }
  DEVICE float tilt(int32_t across, float across_factor) const {
    return fabsf(slope * across_factor * static_cast<float>(across) + offsets[kComponents - 1]);
  }

  float base, slope, offsets[kComponents];
};

/// One lane of the first warp switches `magnet`, which has `place` and `own`. It issues `command`
/// with that switch in it. renew_partners() must come next.
template <int kComponents>
DEVICE void reverse(const Block& block, int place, Layout::Place magnet,
                    const Coefficients<kComponents>& own, double elapsed, Command command) {
  const Cell<kComponents> cell(block, place);
  const int spin = copy_bits<int32_t>(own.slope) < 0 ? 1 : -1;
  command.source = magnet.source;
  command.factor = static_cast<float>(spin) * block.share(magnet.site);
  block.shared.command = command;
  *cell.slope() = copy_bits<float>(copy_bits<uint32_t>(own.slope) ^ 0x80000000U);
  UNROLLED
  for (int component = 0; component < kComponents && block.job.has_offsets; ++component)
    *cell.offset(component) = -own.offsets[component];
  block.note_switch(magnet.site, spin, elapsed);
}

/// The first warp renews the offsets around the `place` that the first of `lanes` has reversed.
/// Each partner sums all its terms anew, so that no rounding builds up; see StepCosts::partners.
template <int kComponents>
DEVICE void renew_partners(const Block& block, int place, uint32_t lanes) {
  const Layout& layout = block.job.layout;
  if (layout.terms == nullptr) return;
  place = shuffle(place, first_lane(lanes));
  warp_barrier();
  NOT_UNROLLED
  for (int term = layout.term_starts[place] + lane_index(); term < layout.term_starts[place + 1];
       term += kWarp) {
    renew_offsets<kComponents>(block, layout.terms[term].place);
  }
}

}  // namespace hotspice::cuda
