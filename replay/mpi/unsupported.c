// The calls that communicate and cannot be recorded. Each stops a recording, by name.
//
// One-sided communication and file I/O are stopped where their windows and files are made.

#include "shim.h"

__attribute__((used)) static void refuse(const char *call) {
    if (unbraid_enter(__builtin_return_address(0))) unbraid_unsupported(call, "it is not supported");
}

// A stub in assembly needs no signature. It saves the arguments, and goes on to MPI if `refuse` returns.
#define REFUSE(name)                                                                                 \
    __asm__(".pushsection .rodata; 1: .asciz \"MPI_" #name "\"; .popsection;"                        \
            ".pushsection .text; .weak PMPI_" #name "; .globl MPI_" #name ";"                        \
            ".type MPI_" #name ", @function; MPI_" #name ":"                                         \
            "push %rdi; push %rsi; push %rdx; push %rcx; push %r8; push %r9; push %rax;"             \
            "lea 1b(%rip), %rdi; call refuse;"                                                       \
            "pop %rax; pop %r9; pop %r8; pop %rcx; pop %rdx; pop %rsi; pop %rdi;"                    \
            "jmp PMPI_" #name "@PLT; .popsection");

REFUSE(Comm_spawn) REFUSE(Comm_spawn_multiple) REFUSE(Comm_accept) REFUSE(Comm_connect) REFUSE(Comm_join)
REFUSE(Comm_disconnect) REFUSE(Publish_name) REFUSE(Lookup_name)

REFUSE(Win_create) REFUSE(Win_create_dynamic) REFUSE(Win_allocate) REFUSE(Win_allocate_shared) REFUSE(File_open)
