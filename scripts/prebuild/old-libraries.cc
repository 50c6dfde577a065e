// Linked into the prebuilds, in place of symbols that the C and C++ libraries of Node 20's oldest
// systems lack. check-binary.mjs names any further ones that a change to the addon brings in.
#include <new>
#include <typeinfo>

// glibc 2.32. Zero is always a safe answer: "there may be other threads".
extern "C" {
char __libc_single_threaded = 0;
}

namespace std {

// GLIBCXX 3.4.29.
[[noreturn]] void __throw_bad_array_new_length() { throw bad_array_new_length(); }

// GLIBCXX 3.4.26. It recognises requests from code of older compilers, and the addon has none.
struct _Sp_make_shared_tag {
  static bool _S_eq(const type_info&) noexcept;
};
bool _Sp_make_shared_tag::_S_eq(const type_info&) noexcept { return false; }

}  // namespace std
