// When memory runs out during a collection, OCaml 4 cannot raise Out_of_memory, and aborts.
// This makes it an error like any other: a message, and exit status 2.

#include <caml/misc.h>
#include <stdio.h>
#include <unistd.h>

static void report(char *format, va_list arguments) {
  fputs("error: ", stderr);
  vfprintf(stderr, format, arguments);
  fputs("\n", stderr);
  _exit(2);
}

__attribute__((constructor)) static void install(void) { caml_fatal_error_hook = report; }
