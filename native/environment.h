#pragma once

#include <napi.h>

#include <memory>
#include <unordered_set>

#include "loop/loop.h"

namespace libdbus {

class LoopClient;

// The state of one JavaScript thread: the main one or a worker.
//
// Teardown has one order. Every LoopClient shuts down, the loop closes, and only then does the
// runtime go on to finalize the JavaScript objects.
class Environment {
 public:
  static void Install(Napi::Env env, std::shared_ptr<Loop> loop);
  static bool IsInstalled(Napi::Env env);
  static std::shared_ptr<Environment> Of(Napi::Env env);

  const std::shared_ptr<Loop>& loop() const { return loop_; }

  void Add(LoopClient* client) { clients_.insert(client); }
  void Remove(LoopClient* client) { clients_.erase(client); }
  // Those that the addon has handed to JavaScript. A terminated worker cannot close them itself.
  std::unordered_set<int>& descriptors() { return descriptors_; }

 private:
  void Shutdown();

  std::shared_ptr<Loop> loop_;
  std::unordered_set<LoopClient*> clients_;
  std::unordered_set<int> descriptors_;
};

// Something that has polls on an environment's loop.
class LoopClient {
 public:
  explicit LoopClient(Napi::Env env) : environment_(Environment::Of(env)) {
    environment_->Add(this);
  }
  LoopClient(const LoopClient&) = delete;
  LoopClient& operator=(const LoopClient&) = delete;
  virtual ~LoopClient() { environment_->Remove(this); }

  // Ends every poll. May be called twice, and never uses Node-API.
  virtual void Shutdown() = 0;

 protected:
  const std::shared_ptr<Loop>& loop() const { return environment_->loop(); }

 private:
  std::shared_ptr<Environment> environment_;
};

}  // namespace libdbus
