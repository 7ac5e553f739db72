// A member's 32-bit arrays, as physics/rate_filter.hpp defines them: filling them, and following a
// switch. The sign of a slope, even of zero, is the magnet's spin.
#pragma once

#include "job.hpp"

namespace hotspice::cuda {

DEVICE float spin_of(float slope) { return copy_bits<int32_t>(slope) < 0 ? -1.0F : 1.0F; }

/// The fields, or the couplings, at one thread's places in kRowsAtOnce rows.
template <int kComponents>
struct RowValues {
  DEVICE void load_couplings(const Layout& layout, int source, const int (&targets)[kRowsAtOnce]) {
    UNROLLED
    for (int row = 0; row < kRowsAtOnce; ++row) {
      UNROLLED
      for (int component = 0; component < kComponents; ++component)
        values[component][row] = layout.tables[component][source + targets[row]];
    }
  }

  /// Calls visit(value, component, place) for each, where the first row has the place `first`.
  template <class Visit>
  DEVICE void for_each(int first, int stride, const Visit& visit) {
    UNROLLED
    for (int row = 0; row < kRowsAtOnce; ++row) {
      UNROLLED
      for (int component = 0; component < kComponents; ++component)
        visit(values[component][row], component, row, first + row * stride);
    }
  }

  /// Adds trunc(`factor` x coupling). Places without a magnet collect other entries, and may wrap.
  DEVICE void add(RowValues couplings, float factor) {
    auto sign = static_cast<int32_t>(factor);
    if (static_cast<float>(sign) != factor) {
      couplings.for_each(0, 0, [&](int32_t& value, int, int, int) {
        value = static_cast<int32_t>(static_cast<float>(value) * factor);
      });
      sign = 1;
    }
    for_each(0, 0, [&](int32_t& value, int component, int row, int) {
      value = static_cast<int32_t>(static_cast<uint32_t>(value) +
                                   static_cast<uint32_t>(sign * couplings.values[component][row]));
    });
  }

  int32_t values[kComponents][kRowsAtOnce];
};

DEVICE void load_targets(const Layout& layout, int first, int (&targets)[kRowsAtOnce]) {
  UNROLLED
  for (int row = 0; row < kRowsAtOnce; ++row)
    targets[row] = layout.targets[first + row * layout.stride()];
}

/// This thread's fields from the place `first` on, with the switch of `command` added and stored.
template <int kComponents>
DEVICE RowValues<kComponents> follow_switch(const Block& block, const Command& command, int first) {
  const Layout& layout = block.job.layout;
  int targets[kRowsAtOnce];
  load_targets(layout, first, targets);
  RowValues<kComponents> couplings, fields;
  couplings.load_couplings(layout, command.source, targets);
  fields.for_each(first, layout.stride(), [&](int32_t& value, int component, int, int place) {
    value = block.fields(component)[place];
  });
  fields.add(couplings, command.factor);
  fields.for_each(first, layout.stride(), [&](int32_t value, int component, int, int place) {
    block.fields(component)[place] = value;
  });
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
  for (int row = 0; row < layout.rows; row += kRowsAtOnce) {
    const int first = row * layout.stride() + thread_index();
    int targets[kRowsAtOnce];
    load_targets(layout, first, targets);
    RowValues<kComponents> fields;
    fields.for_each(first, layout.stride(), [&](int32_t& value, int component, int, int place) {
      value = begin == 0 ? 0 : block.fields(component)[place];
    });
    // Each lane fetches one source. A vacancy, or a lane beyond the end, has the factor 0.
    for (int site = begin; site < end && block.job.model.components > 0; site += kWarp) {
      const int own = smaller(site + lane_index(), end - 1);
      const int source = layout.sources[own];
      const float factor = site + lane_index() < end
                               ? static_cast<float>(shared.model.spins[own]) * block.share(own)
                               : 0;
      for (int lane = 0; lane < smaller(kWarp, end - site); lane += 2) {
        RowValues<kComponents> even, odd;
        even.load_couplings(layout, shuffle(source, lane), targets);
        odd.load_couplings(layout, shuffle(source, lane + 1), targets);
        fields.add(even, shuffle(factor, lane));
        fields.add(odd, shuffle(factor, lane + 1));
      }
    }
    // No switch changes the parity of a sum, so halving leaves the same bit out in every state.
    fields.for_each(first, layout.stride(), [&](int32_t value, int component, int, int place) {
      block.fields(component)[place] = end == block.sites() ? value >> 1 : value;
    });
  }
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
  for (int term = layout.term_starts[place]; term < layout.term_starts[place + 1]; ++term) {
    const float spin = spin_of(block.floats(kSlope)[layout.terms[term].place]);
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      sums[component] += spin * layout.terms[term].energy[component];
  }
  const float spin = spin_of(block.floats(kSlope)[place]);
  const ptrdiff_t size = layout.size();
  UNROLLED
  for (int component = 0; component < kComponents; ++component) {
    block.offsets(component)[place] =
        spin * (parts[component * size] + parts[2 * size] * sums[component]);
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
  block.for_each_place([&](int place) {
    const int index = layout.places[place].site;
    const float spin = index >= 0 ? static_cast<float>(model.spins[index]) : 1;
    float base = kNeverSwitches, slope = 0, applied[kComponents] = {}, factor = 0;
    if (index >= 0 && layout.free_places[index] >= 0) {
      const auto [row, column] = model.extent.site(index);
      const double beta = *model.arrays.beta.at(row, column);
      base = scales.base(beta, *model.arrays.parameter(Parameter::kAnisotropy).at(row, column));
      slope = scales.slope(beta, *model.arrays.moment.at(row, column));
      UNROLLED
      for (int component = 0; component < kComponents; ++component) {
        applied[component] = static_cast<float>(scaled_energy(
            model.arrays, component, 1.0, row, column, scales.energy_scale(component)));
      }
      if (layout.terms != nullptr)
        factor = static_cast<float>(scales.energy_scale(kAlong) * beta * scales.local_energy);
    }
    if (job.arrays > kBase) block.floats(kBase)[place] = base;
    block.floats(kSlope)[place] = spin * slope;
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      block.offsets(component)[place] = spin * applied[component];
    if (layout.terms == nullptr) return;
    float* parts = block.own(job.local_parts, 3 * layout.size()) + place;
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      parts[component * size] = applied[component];
    parts[2 * size] = factor;
  });
  barrier();
  if (layout.terms == nullptr) return;
  block.for_each_place([&](int place) { renew_offsets<kComponents>(block, place); });
  barrier();
}

/// The first warp switches the magnet at `place`, and puts it into the command. The next pass must
/// add it to the fields.
template <int kComponents>
DEVICE void reverse(const Block& block, int place, double elapsed) {
  const Layout& layout = block.job.layout;
  if (lane_index() == 0) {
    const Layout::Place magnet = layout.places[place];
    const float slope = -block.floats(kSlope)[place];
    float offsets[kComponents];
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      offsets[component] = -block.offsets(component)[place];
    const float factor = spin_of(slope) * block.share(magnet.site);
    block.floats(kSlope)[place] = slope;
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      block.offsets(component)[place] = offsets[component];
    block.shared.command.source = magnet.source;
    block.shared.command.factor = factor;
    block.note_switch(magnet.site, spin_of(slope) > 0 ? 1 : -1, elapsed);
  }
  if (layout.terms == nullptr) return;
  warp_barrier();
  for (int term = layout.term_starts[place] + lane_index(); term < layout.term_starts[place + 1];
       term += kWarp) {
    renew_offsets<kComponents>(block, layout.terms[term].place);
  }
}

}  // namespace hotspice::cuda
