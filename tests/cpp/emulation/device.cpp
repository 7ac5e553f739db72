// The back end's own source, compiled for the host against this folder's cuda_platform.hpp.
#include "device.cu"  // NOLINT(bugprone-suspicious-include)
