#pragma once

#include <napi.h>
#include <uv.h>

#include <cstddef>
#include <memory>
#include <unordered_set>

namespace libdbus {

class LoopClient;

// The state of one Node environment: the main thread or a worker.
//
// Teardown has one order. Every LoopClient shuts down, libuv finishes closing their handles, and
// only then does Node go on to finalize the JavaScript objects and close the loop.
class Environment {
 public:
  static void Install(Napi::Env env);
  static std::shared_ptr<Environment> Of(Napi::Env env);

  uv_loop_t* loop() const { return loop_; }

  void Add(LoopClient* client) { clients_.insert(client); }
  void Remove(LoopClient* client) { clients_.erase(client); }
  // Those that the addon has handed to JavaScript. A terminated worker cannot close them itself.
  std::unordered_set<int>& descriptors() { return descriptors_; }
  void HandleOpened() { open_handles_++; }
  void HandleClosed();

 private:
  static void OnCleanup(napi_async_cleanup_hook_handle hook, void* data);
  void FinishCleanupIfIdle();

  uv_loop_t* loop_ = nullptr;
  std::unordered_set<LoopClient*> clients_;
  std::unordered_set<int> descriptors_;
  size_t open_handles_ = 0;
  napi_async_cleanup_hook_handle running_cleanup_ = nullptr;
};

// Something that has handles on an environment's loop.
class LoopClient {
 public:
  explicit LoopClient(Napi::Env env) : environment_(Environment::Of(env)) {
    environment_->Add(this);
  }
  LoopClient(const LoopClient&) = delete;
  LoopClient& operator=(const LoopClient&) = delete;
  virtual ~LoopClient() { environment_->Remove(this); }

  // Closes every handle. May be called twice, and never runs JavaScript.
  virtual void Shutdown() = 0;

 protected:
  const std::shared_ptr<Environment>& environment() const { return environment_; }

 private:
  std::shared_ptr<Environment> environment_;
};

}  // namespace libdbus
