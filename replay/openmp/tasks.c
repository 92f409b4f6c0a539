// A task runs at once, in the thread that creates it, as OpenMP allows. So every dependence is met, and neither
// taskwait, taskgroup nor a barrier has a task to wait for.

#include "shim.h"

void begin_task(Task *task, bool is_final) {
    Member *me = self();
    *task = (Task){.outer = me->task, .settings = me->task->settings, .is_final = is_final || me->task->is_final};
    me->task = task;
}

void end_task(void) {
    Member *me = self();
    me->task = me->task->outer;
}

// Into how many tasks a taskloop is split. A clause that it doesn't have is 0.
uint64_t tasks_for_loop(uint64_t count, uint64_t tasks, uint64_t grain) {
    if (grain > 0) tasks = count / grain;
    if (tasks == 0) tasks = 1;
    return tasks < count ? tasks : count;
}
