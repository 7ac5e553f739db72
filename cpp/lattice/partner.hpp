#pragma once

namespace hotspice {

/// The far end of a listed coupling.
struct Partner {
  int site;
  double onto_start[2];  ///< per component, the energy of the near magnet when both are +1 [J]
  double onto_end[2];    ///< per component, the energy of the far magnet, likewise [J]
};

}  // namespace hotspice
