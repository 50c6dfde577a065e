#pragma once

#include <uv.h>

#include <cstdint>
#include <memory>
#include <utility>

#include "environment.h"

namespace libdbus {

// libuv counts in both units.
constexpr uint64_t kNanosecondsPerMs = 1000000;

// Owns a libuv handle. Its memory outlives this object, until libuv has finished closing it.
template <typename T>
class UvHandle {
 public:
  UvHandle() = default;
  UvHandle(const UvHandle&) = delete;
  UvHandle& operator=(const UvHandle&) = delete;
  ~UvHandle() { Close(); }

  // Runs `init(loop, handle, arguments...)`. Callbacks get `owner` back from OwnerOf.
  template <typename Init, typename... Arguments>
  bool Open(const std::shared_ptr<Environment>& environment, void* owner, Init init,
            Arguments... arguments) {
    auto block = std::make_unique<Block>(Block{{}, environment, owner});
    if (init(environment->loop(), &block->handle, arguments...) != 0) return false;
    block->handle.data = block.get();
    environment->HandleOpened();
    block_ = block.release();
    return true;
  }

  void Close() {
    if (block_ == nullptr) return;
    uv_close(base(), [](uv_handle_t* handle) {
      const std::unique_ptr<Block> block(static_cast<Block*>(handle->data));
      block->environment->HandleClosed();
    });
    block_ = nullptr;
  }

  void SetKeepAlive(bool keep_alive) {
    if (block_ == nullptr) return;
    if (keep_alive) {
      uv_ref(base());
    } else {
      uv_unref(base());
    }
  }

  template <typename Owner>
  static Owner& OwnerOf(T* handle) {
    return *static_cast<Owner*>(static_cast<Block*>(handle->data)->owner);
  }

  T* get() const { return &block_->handle; }
  explicit operator bool() const { return block_ != nullptr; }

 private:
  struct Block {
    T handle;
    std::shared_ptr<Environment> environment;
    void* owner;
  };

  uv_handle_t* base() const { return reinterpret_cast<uv_handle_t*>(get()); }

  Block* block_ = nullptr;
};

}  // namespace libdbus
