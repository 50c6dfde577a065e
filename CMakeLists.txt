# The build for cmake-js. binding.gyp describes the same one, and gives the reasons for its settings.
cmake_minimum_required(VERSION 3.15)
project(libdbus LANGUAGES CXX)

if(NOT CMAKE_JS_INC)
  message(FATAL_ERROR "Build with cmake-js, or give the folder of node_api.h and uv.h as CMAKE_JS_INC.")
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(DBUS REQUIRED IMPORTED_TARGET dbus-1>=1.12)

add_library(libdbus MODULE native/all.cc)
set_target_properties(libdbus PROPERTIES PREFIX "" SUFFIX ".node" CXX_VISIBILITY_PRESET hidden)
target_compile_features(libdbus PRIVATE cxx_std_17)
target_include_directories(
  libdbus PRIVATE node_modules/node-addon-api dist/vendor/node-addon-api ${CMAKE_JS_INC})
target_compile_definitions(
  libdbus
  PRIVATE NAPI_VERSION=8
          NODE_ADDON_API_CPP_EXCEPTIONS
          NODE_ADDON_API_CPP_EXCEPTIONS_ALL
          NODE_ADDON_API_DISABLE_DEPRECATED
          NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS
          # As libuv is built. node-gyp sets this by itself.
          _FILE_OFFSET_BITS=64)
target_compile_options(libdbus PRIVATE -Wall -Wextra)
if("$ENV{LIBDBUS_WERROR}" STREQUAL "1")
  target_compile_options(libdbus PRIVATE -Werror)
endif()
target_link_options(libdbus PRIVATE -Wl,-z,nodelete -Wl,-z,lazy)
target_link_libraries(libdbus PRIVATE PkgConfig::DBUS Threads::Threads)
