add_library(test_harness STATIC harness.cpp direct_sums.cpp)
target_include_directories(test_harness PUBLIC . ../../bench)
target_link_libraries(test_harness PUBLIC hotspice)

add_executable(core_tests main.cpp test_kernels.cpp test_fields.cpp test_dynamics.cpp
               test_ranking.cpp test_limits.cpp test_particle_mesh.cpp test_barriers.cpp
               test_small_arrays.cpp)
set_target_properties(core_tests PROPERTIES UNITY_BUILD ON)
target_link_libraries(core_tests PRIVATE test_harness)
add_test(NAME core COMMAND core_tests)

# The same checks run on a GPU, if there is one, and on the host emulation.
add_library(device_checks OBJECT main.cpp test_device.cpp test_members.cpp)
target_link_libraries(device_checks PUBLIC test_harness)

add_executable(device_tests)
target_link_libraries(device_tests PRIVATE device_checks hotspice_device)
add_test(NAME device COMMAND device_tests)
set_tests_properties(device PROPERTIES LABELS gpu SKIP_RETURN_CODE 77)

add_executable(emulated_tests test_transfers.cpp)
target_include_directories(emulated_tests PRIVATE emulation ../../cuda)
target_link_libraries(emulated_tests PRIVATE device_checks emulated_device)
add_test(NAME emulated_device COMMAND emulated_tests)

add_executable(multiswitch_error EXCLUDE_FROM_ALL multiswitch_error.cpp)
target_link_libraries(multiswitch_error PRIVATE test_harness emulated_device)
