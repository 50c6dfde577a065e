#include "environment.h"

#include <unistd.h>

#include <utility>

namespace libdbus {

void Environment::Install(Napi::Env env, std::shared_ptr<Loop> loop) {
  auto environment = std::make_shared<Environment>();
  environment->loop_ = std::move(loop);
  // Shared, because Node finalizes instance data and wrapped objects in no fixed order.
  env.SetInstanceData(new std::shared_ptr<Environment>(environment));
  if (napi_add_async_cleanup_hook(env, OnCleanup, environment.get(), nullptr) != napi_ok) {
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

void Environment::OnCleanup(napi_async_cleanup_hook_handle hook, void* data) {
  auto* self = static_cast<Environment*>(data);
  while (!self->clients_.empty()) {
    LoopClient* client = *self->clients_.begin();
    self->clients_.erase(client);
    client->Shutdown();
  }
  for (const int fd : std::exchange(self->descriptors_, {})) close(fd);
  self->loop_->Close([hook] { napi_remove_async_cleanup_hook(hook); });
}

}  // namespace libdbus
