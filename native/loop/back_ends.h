#pragma once

#include <napi.h>

#include <memory>

#include "loop.h"

namespace libdbus {

// On Node's own libuv loop, with no thread.
std::shared_ptr<Loop> MakeUvLoop(Napi::Env env);
// Whether that loop is a worker's.
bool HasWorkerLoop(Napi::Env env);

// On Node-API alone, for runtimes that have no libuv or only its names: Bun and Deno.
//
// A turn is taken in steps, with microtasks between them. After each step that the runtime starts,
// the loop calls `defer(hasSteps)`. If there are more, `defer` may answer true and take them
// itself, with Step, which says whether there are more again. After the last, JavaScript has Resume
// called once the runtime's own timers have had a turn.
std::shared_ptr<Loop> MakeThreadLoop(Napi::Env env, Napi::Function defer);

}  // namespace libdbus
