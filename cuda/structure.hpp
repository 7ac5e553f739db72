// The device's copy of what never changes during a run: bonds, listed couplings and tables.
#pragma once

#include <optional>
#include <vector>

#include "field/table/compact_table.hpp"
#include "model.hpp"

namespace hotspice::cuda {

/// The bonds of some Neighbours.
struct DeviceLinks {
  /// Returns the links, or null if there are none.
  const Link* upload(const Neighbours* neighbours) {
    if (neighbours == nullptr || neighbours->links().empty()) return nullptr;
    links.upload(neighbours->links());
    starts.upload(neighbours->starts());
    return links.data();
  }

  Buffer<Link> links;
  Buffer<int> starts;
};

/// A simulation and the members of its ensembles share one. Uploads are made when first needed.
class Structure {
 public:
  explicit Structure(const System& system) : stamp_(system.revisions().structure) {
    model_.extent = system.extent();
    zeros_.upload(std::vector<double>(system.extent().row_length()));
    axes_.upload(system.lattice().axes);
    model_.links = exchange_.upload(system.neighbours());
    model_.link_starts = exchange_.starts.data();
    if (const ListedCouplings* listed = system.listed()) {
      partners_.upload(listed->partners());
      partner_starts_.upload(listed->starts());
      model_.partners = partners_.data();
      model_.partner_starts = partner_starts_.data();
    }
    model_.arrays.row_length = system.extent().row_length();
    for (FieldTerms& terms : model_.arrays.terms) terms.stray = {zeros_.data(), 0};
  }

  bool describes(const System& system) const {
    return stamp_ == Stamp(system.revisions().structure);
  }

  /// A model with the tables of `components`, but no spins, arrays of parameters or stray field.
  Model model(const System& system, int components) {
    if (system.coupling() == nullptr) components = 0;
    for (; uploaded_ < components; ++uploaded_) {
      const CouplingTable& table = system.coupling()->table(uploaded_);
      tables_[uploaded_].upload(table.values());
      model_.tables[uploaded_] = tables_[uploaded_].data();
      model_.table_centre = table.at(0, 0, 0) - table.values().data();
      model_.table_row_stride = table.row_stride();
      model_.table_source_stride = table.source_stride();
    }
    Model model = model_;
    model.components = components;
    model.magnets = system.magnets();
    model.barrier = system.barrier_model();
    model.barrier.table = nullptr;
    if (model.barrier.has_rule()) {
      curve_.upload({model.barrier.curve, 1});
      model.barrier.curve = curve_.data();
    }
    model.arrays.nucleation_moment = system.nucleation_moment();
    model.arrays.exchange = system.exchange();
    return model;
  }

  /// The couplings as 32-bit integers, on the host and on the device.
  struct Compact {
    std::optional<CompactTable> own;  ///< for a coupling that has none
    const CompactTable* table = nullptr;
    int components = 0;      ///< 0 until it has been uploaded
    Buffer<int32_t> values;  ///< with the components side by side
  };

  /// Without a stray field, `table` is null and the values are those of one pair, and zero.
  const Compact& compact(const System& system, int components) {
    Compact& compact = compact_[components - 1];
    if (compact.components > 0) return compact;
    const Coupling* coupling = system.coupling();
    if (coupling != nullptr) compact.table = coupling->compact_table(components);
    if (coupling != nullptr && compact.table == nullptr) {
      compact.table = &compact.own.emplace(system.extent(), coupling->table(kAlong),
                                           components == 2 ? &coupling->table(kAcross) : nullptr);
    }
    std::vector<int32_t> values(components *
                                (coupling != nullptr ? compact.table->values(kAlong).size() : 1));
    for (size_t index = 0; coupling != nullptr && index < values.size(); ++index)
      values[index] =
          compact.table->values(static_cast<int>(index % components))[index / components];
    compact.values.upload(values);
    compact.components = components;
    return compact;
  }

  const Vector3* axes() const { return axes_.data(); }

 private:
  Stamp stamp_;
  Model model_{};
  Buffer<double> zeros_, tables_[2];
  int uploaded_ = 0;  ///< tables
  Buffer<Vector3> axes_;
  Buffer<AstroidCurve> curve_;
  DeviceLinks exchange_;
  Buffer<Partner> partners_;
  Buffer<int> partner_starts_;
  Compact compact_[2];
};

/// The latest Structure of one device.
class SharedStructure {
 public:
  std::shared_ptr<Structure> of(const System& system) {
    if (!latest_ || !latest_->describes(system)) {
      latest_.reset();
      latest_ = std::make_shared<Structure>(system);
    }
    return latest_;
  }

 private:
  std::shared_ptr<Structure> latest_;
};

}  // namespace hotspice::cuda
