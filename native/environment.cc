#include "environment.h"

#include <unistd.h>

#include <utility>

namespace libdbus {

void Environment::Install(Napi::Env env, std::shared_ptr<Loop> loop) {
  auto environment = std::make_shared<Environment>();
  environment->loop_ = std::move(loop);
  // Shared, because Node finalizes instance data and wrapped objects in no fixed order.
  env.SetInstanceData(new std::shared_ptr<Environment>(environment));
  if (!environment->loop_->CloseAtExit([self = environment.get()] { self->Shutdown(); })) {
    throw Napi::Error::New(env);
  }
}

bool Environment::IsInstalled(Napi::Env env) {
  return env.GetInstanceData<std::shared_ptr<Environment>>() != nullptr;
}

std::shared_ptr<Environment> Environment::Of(Napi::Env env) {
  if (!IsInstalled(env)) throw Napi::Error::New(env, "useLoop has not been called");
  return *env.GetInstanceData<std::shared_ptr<Environment>>();
}

void Environment::Shutdown() {
  while (!clients_.empty()) {
    LoopClient* client = *clients_.begin();
    clients_.erase(client);
    client->Shutdown();
  }
  for (const int fd : std::exchange(descriptors_, {})) close(fd);
}

}  // namespace libdbus
