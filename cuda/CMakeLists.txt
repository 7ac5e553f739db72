add_library(hotspice_device STATIC no_device.cpp)
target_compile_definitions(hotspice_device PRIVATE "HOTSPICE_NO_CUDA_REASON=\"it has no back end\"")
target_link_libraries(hotspice_device PUBLIC hotspice)
