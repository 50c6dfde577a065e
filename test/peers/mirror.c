// com.example.Mirror: a plain libdbus service on the session bus, as a reader and writer that owes
// nothing to this package's codec. It answers on any path and interface.
//
//   Echo(...) -> ...    The arguments, rebuilt value by value.
//   Describe(...) -> s  The arguments as a JSON array. See describe_value.
//   Pipe() -> h         The write end of a new pipe.
//   OpenPipes() -> u    How many of those pipes still have a writer.

#include <dbus/dbus.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static void require(int ok, const char* what) {
  if (ok) return;
  fprintf(stderr, "mirror: %s failed (errno %d)\n", what, errno);
  exit(1);
}

// The type of an array's elements or of a variant's value; NULL for other containers. The caller
// frees it.
static char* contained_signature(DBusMessageIter* container) {
  int type = dbus_message_iter_get_arg_type(container);
  if (type == DBUS_TYPE_VARIANT) {
    DBusMessageIter inner;
    dbus_message_iter_recurse(container, &inner);
    return dbus_message_iter_get_signature(&inner);
  }
  if (type != DBUS_TYPE_ARRAY) return NULL;
  char* signature = dbus_message_iter_get_signature(container);
  return memmove(signature, signature + 1, strlen(signature));
}

static void copy_values(DBusMessageIter* from, DBusMessageIter* to) {
  for (int type; (type = dbus_message_iter_get_arg_type(from)); dbus_message_iter_next(from)) {
    if (dbus_type_is_basic(type)) {
      DBusBasicValue value;
      dbus_message_iter_get_basic(from, &value);
      require(dbus_message_iter_append_basic(to, type, &value), "append");
      if (type == DBUS_TYPE_UNIX_FD) close(value.fd);
      continue;
    }
    DBusMessageIter inner_from, inner_to;
    char* signature = contained_signature(from);
    dbus_message_iter_recurse(from, &inner_from);
    require(dbus_message_iter_open_container(to, type, signature, &inner_to), "open container");
    copy_values(&inner_from, &inner_to);
    require(dbus_message_iter_close_container(to, &inner_to), "close container");
    dbus_free(signature);
  }
}

// Escapes exactly as JSON.stringify does, so that descriptions can be compared as text.
static void describe_string(FILE* out, const char* text) {
  static const char special[] = "\"\\\b\f\n\r\t";
  fputc('"', out);
  for (; *text; text++) {
    const char* found = strchr(special, *text);
    if (found) {
      fprintf(out, "\\%c", "\"\\bfnrt"[found - special]);
    } else if ((unsigned char)*text < 0x20) {
      fprintf(out, "\\u%04x", *text);
    } else {
      fputc(*text, out);
    }
  }
  fputc('"', out);
}

// 64-bit integers are decimal strings, a double is its bits in hex or "nan" (JavaScript need not
// keep a NaN's bits), and a descriptor is "device:inode".
static void describe_basic(FILE* out, int type, DBusBasicValue value) {
  struct stat status;
  switch (type) {
    case DBUS_TYPE_BOOLEAN:
      fputs(value.bool_val ? "true" : "false", out);
      break;
    case DBUS_TYPE_BYTE:
      fprintf(out, "%d", value.byt);
      break;
    case DBUS_TYPE_INT16:
      fprintf(out, "%d", value.i16);
      break;
    case DBUS_TYPE_UINT16:
      fprintf(out, "%d", value.u16);
      break;
    case DBUS_TYPE_INT32:
      fprintf(out, "%d", value.i32);
      break;
    case DBUS_TYPE_UINT32:
      fprintf(out, "%u", value.u32);
      break;
    case DBUS_TYPE_INT64:
      fprintf(out, "\"%" PRId64 "\"", (int64_t)value.i64);
      break;
    case DBUS_TYPE_UINT64:
      fprintf(out, "\"%" PRIu64 "\"", (uint64_t)value.u64);
      break;
    case DBUS_TYPE_DOUBLE:
      fprintf(out, isnan(value.dbl) ? "\"nan\"" : "\"%016" PRIx64 "\"", (uint64_t)value.u64);
      break;
    case DBUS_TYPE_UNIX_FD:
      require(fstat(value.fd, &status) == 0, "fstat");
      fprintf(out, "\"%ju:%ju\"", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
      close(value.fd);
      break;
    default:
      describe_string(out, value.str);
  }
}

static void describe_values(FILE* out, DBusMessageIter* values);

// [code, value] for a basic type, [code, [values]] for a struct ("r") or a dict entry ("e"), and
// [code, contained signature, [values]] for an array or a variant.
static void describe_value(FILE* out, int type, DBusMessageIter* at) {
  fprintf(out, "[\"%c\",", type);
  if (dbus_type_is_basic(type)) {
    DBusBasicValue value;
    dbus_message_iter_get_basic(at, &value);
    describe_basic(out, type, value);
  } else {
    char* signature = contained_signature(at);
    if (signature) fprintf(out, "\"%s\",", signature);
    dbus_free(signature);
    DBusMessageIter inner;
    dbus_message_iter_recurse(at, &inner);
    describe_values(out, &inner);
  }
  fputc(']', out);
}

static void describe_values(FILE* out, DBusMessageIter* values) {
  fputc('[', out);
  for (int type; (type = dbus_message_iter_get_arg_type(values));) {
    describe_value(out, type, values);
    if (dbus_message_iter_next(values)) fputc(',', out);
  }
  fputc(']', out);
}

static void reply_describe(DBusMessageIter* arguments, DBusMessageIter* results) {
  char* json;
  size_t size;
  FILE* out = open_memstream(&json, &size);
  require(out != NULL, "open_memstream");
  describe_values(out, arguments);
  require(fclose(out) == 0, "fclose");
  require(dbus_message_iter_append_basic(results, DBUS_TYPE_STRING, &json), "append");
  free(json);
}

static int read_ends[65536];
static dbus_uint32_t pipe_count;

static void reply_pipe(DBusMessageIter* results) {
  int ends[2];
  require(pipe_count < sizeof read_ends / sizeof *read_ends && pipe(ends) == 0, "pipe");
  require(fcntl(ends[0], F_SETFL, O_NONBLOCK) == 0, "fcntl");
  read_ends[pipe_count++] = ends[0];
  require(dbus_message_iter_append_basic(results, DBUS_TYPE_UNIX_FD, &ends[1]), "append");
  close(ends[1]);
}

static int drains_to_eof(int fd) {
  char ignored[4096];
  ssize_t count;
  while ((count = read(fd, ignored, sizeof ignored)) > 0) continue;
  return count == 0;
}

static void reply_open_pipes(DBusMessageIter* results) {
  dbus_uint32_t kept = 0;
  for (dbus_uint32_t i = 0; i < pipe_count; i++) {
    if (drains_to_eof(read_ends[i])) {
      close(read_ends[i]);
    } else {
      read_ends[kept++] = read_ends[i];
    }
  }
  pipe_count = kept;
  require(dbus_message_iter_append_basic(results, DBUS_TYPE_UINT32, &pipe_count), "append");
}

static DBusMessage* answer(DBusMessage* call) {
  DBusMessage* reply = dbus_message_new_method_return(call);
  require(reply != NULL, "new reply");
  DBusMessageIter arguments, results;
  dbus_message_iter_init(call, &arguments);
  dbus_message_iter_init_append(reply, &results);
  if (dbus_message_has_member(call, "Echo")) {
    copy_values(&arguments, &results);
  } else if (dbus_message_has_member(call, "Describe")) {
    reply_describe(&arguments, &results);
  } else if (dbus_message_has_member(call, "Pipe")) {
    reply_pipe(&results);
  } else if (dbus_message_has_member(call, "OpenPipes")) {
    reply_open_pipes(&results);
  } else {
    dbus_message_unref(reply);
    return dbus_message_new_error(call, DBUS_ERROR_UNKNOWN_METHOD, "The mirror has no such method");
  }
  return reply;
}

static DBusHandlerResult on_message(DBusConnection* bus, DBusMessage* call, void* unused) {
  (void)unused;
  if (dbus_message_get_type(call) != DBUS_MESSAGE_TYPE_METHOD_CALL) {
    return DBUS_HANDLER_RESULT_NOT_YET_HANDLED;
  }
  DBusMessage* reply = answer(call);
  if (!dbus_message_get_no_reply(call)) require(dbus_connection_send(bus, reply, NULL), "send");
  dbus_message_unref(reply);
  // A queued reply would hold its descriptors, and OpenPipes would count them.
  dbus_connection_flush(bus);
  return DBUS_HANDLER_RESULT_HANDLED;
}

int main(void) {
  // The usual soft limit is too low for a test that asks for a thousand pipes.
  struct rlimit limit;
  require(getrlimit(RLIMIT_NOFILE, &limit) == 0, "getrlimit");
  limit.rlim_cur = limit.rlim_max;
  require(setrlimit(RLIMIT_NOFILE, &limit) == 0, "setrlimit");

  DBusConnection* bus = dbus_bus_get(DBUS_BUS_SESSION, NULL);
  require(bus != NULL, "connecting");
  require(dbus_connection_add_filter(bus, on_message, NULL, NULL), "add filter");
  int result = dbus_bus_request_name(bus, "com.example.Mirror", DBUS_NAME_FLAG_DO_NOT_QUEUE, NULL);
  require(result == DBUS_REQUEST_NAME_REPLY_PRIMARY_OWNER, "taking the name");
  while (dbus_connection_read_write_dispatch(bus, -1)) continue;
  return 0;
}
