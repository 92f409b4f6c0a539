// What we lack stays undefined, so a program that uses it doesn't link. These sections have the linker say why.

#define LACKING(name, what)                                          \
    __asm__(".pushsection .gnu.warning." #name "\n"                  \
            ".string \"unbraid's OpenMP runtime lacks " what "\"\n" \
            ".popsection")

LACKING(GOMP_target_ext, "offloading");
LACKING(__tgt_register_lib, "offloading");
LACKING(GOMP_teams_reg, "teams");
LACKING(__kmpc_fork_teams, "teams");
LACKING(GOMP_doacross_wait, "doacross loops");
LACKING(GOMP_doacross_ull_wait, "doacross loops");
LACKING(__kmpc_doacross_init, "doacross loops");
LACKING(GOMP_loop_start, "scan, task reductions and conditional lastprivate");
LACKING(GOMP_taskgroup_reduction_unregister, "task reductions");
LACKING(__kmpc_task_reduction_get_th_data, "task reductions");
LACKING(omp_fulfill_event, "detached tasks");
LACKING(omp_alloc, "allocators");
LACKING(GOMP_alloc, "allocators");
LACKING(__kmpc_alloc, "allocators");
