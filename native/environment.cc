#include "environment.h"

#include <unistd.h>

#include <utility>

namespace libdbus {

void Environment::Install(Napi::Env env) {
  auto environment = std::make_shared<Environment>();
  // Shared, because Node finalizes instance data and wrapped objects in no fixed order.
  env.SetInstanceData(new std::shared_ptr<Environment>(environment));
  if (napi_get_uv_event_loop(env, &environment->loop_) != napi_ok ||
      napi_add_async_cleanup_hook(env, OnCleanup, environment.get(), nullptr) != napi_ok) {
    throw Napi::Error::New(env);
  }
}

std::shared_ptr<Environment> Environment::Of(Napi::Env env) {
  return *env.GetInstanceData<std::shared_ptr<Environment>>();
}

void Environment::HandleClosed() {
  open_handles_--;
  FinishCleanupIfIdle();
}

void Environment::OnCleanup(napi_async_cleanup_hook_handle hook, void* data) {
  auto* self = static_cast<Environment*>(data);
  while (!self->clients_.empty()) {
    LoopClient* client = *self->clients_.begin();
    self->clients_.erase(client);
    client->Shutdown();
  }
  for (const int fd : std::exchange(self->descriptors_, {})) close(fd);
  self->running_cleanup_ = hook;
  self->FinishCleanupIfIdle();
}

void Environment::FinishCleanupIfIdle() {
  if (running_cleanup_ != nullptr && open_handles_ == 0) {
    napi_remove_async_cleanup_hook(std::exchange(running_cleanup_, nullptr));
  }
}

}  // namespace libdbus
