// Lays the sites of a system out among the threads of a block; see Layout in job.hpp.
#pragma once

#include <algorithm>
#include <vector>

#include "job.hpp"
#include "structure.hpp"

namespace hotspice::cuda {

class Placement {
 public:
  /// Uploads all that depends on the magnets, the pins and the terms. Adds the roundings and the
  /// attempt frequencies to `scales`.
  Layout upload(const System& system, const Structure::Compact& compact, FilterScales& scales) {
    const Extent& extent = system.extent();
    const CompactTable* table = compact.table;
    const int slots = table != nullptr ? extent.cells_y * table->row_slots() : extent.sites();
    const int groups = divide_up(slots, kGroupSlots);
    // Each half of a warp takes `rows` groups, with a lane for each place in a group.
    Layout layout{};
    // The other warps wait while the first one chooses, so few of them are best.
    layout.rows = groups <= 2 * kRowsAtOnce
                      ? kRowsAtOnce
                      : kRowsAtOnce * std::max(2, divide_up(groups, 2 * kMostWarps * kRowsAtOnce));
    const int warps = divide_up(groups, 2 * layout.rows);
    layout.threads = kWarp * warps;
    if (layout.rows > kWarp) throw std::logic_error("a member has too many slots");

    const auto bytes = static_cast<uint32_t>(compact.components * sizeof(int32_t));
    std::vector<Layout::Place> places(layout.size(), {-1, 0});
    std::vector<uint32_t> targets(layout.size()), sources(extent.sites());
    std::vector<int> place_of(extent.sites()), free_places(extent.sites(), Layout::kVacant);
    std::vector<float> log_frequencies(layout.size());
    for (int index = 0; index < extent.sites(); ++index) {
      if (system.spins()[index] == 0) continue;
      const Site site = extent.site(index);
      const int slot = table != nullptr ? table->slot(site) : index;
      // A *part* is the groups of one half warp. The first parts take the even lanes of each warp
      // in turn, and the others the odd lanes. Summing by lane, then warp, then row thus goes
      // through the groups in order for each position in a group, as the CPU does.
      const int group = slot / kGroupSlots, position = slot % kGroupSlots;
      const int part = group / layout.rows, warp = part % warps, half = part / warps;
      const int thread = warp * kWarp + 2 * position + half;
      const int place = place_of[index] = layout.place(thread, group % layout.rows);
      if (table != nullptr) {
        sources[index] =
            bytes * static_cast<uint32_t>(table->from(site, kAlong) - table->values(kAlong).data());
        targets[place] = bytes * (table->group_offsets()[group] + position);
      }
      places[place] = {index, sources[index]};
      free_places[index] = system.pinned(site) ? Layout::kPinned : place;
      if (system.pinned(site)) continue;
      log_frequencies[place] = static_cast<float>(kLogUnit * system.log_frequency()[site]);
      scales.frequency_span = std::max(scales.frequency_span, -system.log_frequency()[site]);
    }

    layout.couplings = reinterpret_cast<const char*>(compact.values.data());
    layout.places = uploaded(places_, places);
    layout.targets = uploaded(targets_, targets);
    layout.free_places = uploaded(free_places_, free_places);
    layout.sources = uploaded(sources_, sources);
    if (scales.frequency_span > 0) {
      layout.log_frequencies = uploaded(log_frequencies_, log_frequencies);
      scales.roundings += 2;
    }
    if (scales.local_energy > 0) upload_terms(system, places, place_of, layout, scales);
    return layout;
  }

 private:
  static int divide_up(int count, int unit) { return (count + unit - 1) / unit; }

  template <class T>
  static const T* uploaded(Buffer<T>& buffer, const std::vector<T>& values) {
    buffer.upload(values);
    return buffer.data();
  }

  void upload_terms(const System& system, const std::vector<Layout::Place>& places,
                    const std::vector<int>& place_of, Layout& layout, FilterScales& scales) {
    const Extent& extent = system.extent();
    std::vector<LocalTerm> terms;
    std::vector<int> starts{0};
    int most = 0;
    for (const Layout::Place& place : places) {
      const auto add = [&](int other, const double (&energy)[2], double factor) {
        if (system.spins()[other] == 0) return;
        factor /= scales.local_energy;
        terms.push_back({place_of[other],
                         {static_cast<float>(factor * energy[kAlong]),
                          static_cast<float>(factor * scales.rho * energy[kAcross])}});
      };
      if (place.site >= 0 && system.neighbours() != nullptr) {
        system.neighbours()->for_each(extent.site(place.site), [&](const Link& link, Site end) {
          add(extent.index(end), link.onto_start, -system.exchange());
        });
      }
      if (place.site >= 0) {
        for (const Partner& partner : system.partners(place.site))
          add(partner.site, partner.onto_start, 1);
      }
      most = std::max(most, static_cast<int>(terms.size()) - starts.back());
      starts.push_back(static_cast<int>(terms.size()));
    }
    if (terms.empty()) return;
    layout.terms = uploaded(terms_, terms);
    layout.term_starts = uploaded(term_starts_, starts);
    scales.roundings += most + 3;
  }

  Buffer<Layout::Place> places_;
  Buffer<uint32_t> targets_, sources_;
  Buffer<int> free_places_, term_starts_;
  Buffer<float> log_frequencies_;
  Buffer<LocalTerm> terms_;
};

}  // namespace hotspice::cuda
