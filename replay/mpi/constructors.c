// The calls that make a communicator.
//
// Only MPI_Comm_idup has a nonblocking form. The others start once all members have come, and then block, because
// Open MPI lets one that is still waiting for a member hold up those on other communicators.

#include "shim.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

// The arguments of any of them, and how far it has got.
typedef struct Making {
    int (*construct)(const struct Making *);
    MPI_Comm comm, bridge, *child;
    MPI_Info info;
    MPI_Group group;
    int numbers[3];
    const int *arrays[4];

    Operation *collective;
    pthread_t helper;
    Call helpers_call;
    int result;
    atomic_bool is_done;
} Making;

// The one that a thread has arrived at and is to make itself. There is at most one, below MPI_THREAD_MULTIPLE.
static Making *owed;

static void construct(Making *making) {
    making->result = making->construct(making);
    making->is_done = true;
}

static void *help(void *argument) {
    Making *making = argument;
    Meeting *meeting = &making->collective->meeting;
    current = &making->helpers_call;
    PMPI_Waitall(meeting->count, meeting->requests, MPI_STATUSES_IGNORE);
    if (have_all_come(making->collective)) construct(making);
    return NULL;
}

void construct_if_owed(void) {
    Making *making = owed;
    if (!making || !have_all_come(making->collective)) return;
    // The rank has no events left, so its callbacks and errors must make none.
    Call *call = current;
    current = &making->helpers_call;
    owed = NULL;
    construct(making);
    current = call;
}

// Where other threads may call MPI meanwhile, the members may need them to, so the call gets a thread of
// its own that has no use for the baton. Elsewhere it holds the baton.
static void begin_making(Making *making, Operation *collective) {
    making->collective = collective;
    making->helpers_call = (Call){.name = current->name, .is_helpers = true};
    if (thread_level < MPI_THREAD_MULTIPLE) {
        owed = making;
    } else if (pthread_create(&making->helper, NULL, help, making)) {
        unbraid_unsupported(current->name, "no thread can be started");
    }
}

static int end_making(Making *making, Name number) {
    bool has_helper = thread_level == MPI_THREAD_MULTIPLE;
    unbraid_turn(false);
    if (!is_next("answer", answer("callback"))) expect("depart", making->collective->name);
    while (!is_replay() && !(has_helper ? making->is_done : have_all_come(making->collective))) {
        unbraid_poll(current->name);
    }
    if (has_helper) {
        pthread_join(making->helper, NULL);
        current->handler = making->helpers_call.handler;
        current->comm = making->helpers_call.comm;
        current->error = making->helpers_call.error;
    } else if (!making->is_done) {
        owed = NULL;
        construct(making);
    }
    finish(making->collective, MPI_STATUS_IGNORE);
    if (!making->result && *making->child != MPI_COMM_NULL) add_communicator(*making->child, *making->child, number);
    return making->result;
}

// The barrier is for the count of operations, as in `barrier`.
static Operation *arrive_to_make(Arrival *arrival) {
    PMPI_Ibarrier(arrival->comm->handle, &arrival->work);
    return arrive(arrival);
}

static int make(Making making) {
    Arrival arrival;
    if (!approach(&arrival, making.comm, NO_ROOT)) return MPI_ERR_COMM;
    begin_making(&making, arrive_to_make(&arrival));
    end_ordered(arrival.queue);
    return end_making(&making, arrival.number);
}

static int make_among(Making *making, Name number, const int *members, int count) {
    begin_making(making, arrive_among(number, members, count));
    return end_making(making, number);
}

// Only the group's members call it, so it is numbered among the calls with the same group and tag.
static int make_for_group(Making making) {
    const Communicator *comm = communicator(making.comm);
    if (!comm) return MPI_ERR_COMM;
    int count, *members = world_ranks(making.group, &count);
    Name series = named("%s/group-%08x-%d", comm->name.text, hash(members, count * sizeof *members), making.numbers[0]);
    int result = make_among(&making, named("%s-%lu", series.text, unbraid_count(series.text, 1)), members, count);
    free(members);
    return result;
}

// What one side of an intercommunicator tells the other.
typedef struct {
    Name number;
    int count, members[];
} Side;

// The leaders exchange their sides' members and tell their own.
// Then both sides meet in one call, named after the side with the lesser first member.
static int make_between(Making making) {
    const Communicator *comm = communicator(making.comm);
    int leader = making.numbers[0], remote_leader = making.numbers[1], tag = making.numbers[2], world_size;
    if (!is_peer(comm, leader) || comm->is_inter) return making.construct(&making);
    PMPI_Comm_size(MPI_COMM_WORLD, &world_size);
    int bytes = sizeof(Side) + world_size * sizeof(int), result = MPI_SUCCESS;
    Side *own = allocate(bytes), *other = allocate(bytes + comm->size * sizeof(int));
    own->number = named("%s/%lu", comm->name.text, unbraid_count(comm->name.text, 0) + 1);
    own->count = comm->size;
    memcpy(own->members, comm->peers, comm->size * sizeof(int));

    if (comm->peers[leader] == own_rank) {
        result = exchange((Transfer){own, bytes, MPI_BYTE, remote_leader, tag, making.bridge},
                          (Transfer){other, bytes, MPI_BYTE, remote_leader, tag, making.bridge}, MPI_STATUS_IGNORE);
    }
    Arrival arrival;
    if (!result && approach(&arrival, making.comm, NO_ROOT)) {
        result = take_part(&arrival, PMPI_Ibcast(other, bytes, MPI_BYTE, leader, making.comm, &arrival.work), NULL);
    }
    // The leader has received some message of the program's instead, or none.
    if (!result && (other->count < 1 || other->count > world_size)) result = raise_error(making.comm, MPI_ERR_ARG);
    if (!result) {
        const Side *lesser = own->members[0] < other->members[0] ? own : other;
        Name number = named("%.*s+", NAME_BYTES, lesser->number.text);
        memcpy(other->members + other->count, own->members, own->count * sizeof(int));
        result = make_among(&making, number, other->members, other->count + own->count);
    }
    free(own);
    free(other);
    return result;
}

static int start_copy(MPI_Comm handle, MPI_Comm *child, MPI_Request *request) {
    Arrival arrival;
    if (!approach(&arrival, handle, NO_ROOT)) return MPI_ERR_COMM;
    Operation *collective = arrive_to_make(&arrival);
    // The barrier joins the meeting, and leaves its place to the real work.
    collective->meeting.requests[1] = collective->work;
    int result = PMPI_Comm_idup(handle, child, &collective->work);
    if (!result) {
        collective->copied = arrival.comm;
        arrival.comm->copying = collective;
        arrival.comm->copy = collective->name;
        add_communicator(*child, handle, arrival.number);
        hand_out(collective, request);
    }
    end_ordered(arrival.queue);
    return result;
}

static bool is_group(MPI_Group group) { return group && group != MPI_GROUP_NULL; }

static bool is_own_group(MPI_Group group) {
    int rank;
    return is_group(group) && !PMPI_Group_rank(group, &rank) && rank != MPI_UNDEFINED;
}

static bool is_info(MPI_Info info) { return info != 0; }

static bool is_intra(MPI_Comm handle) {
    const Communicator *comm = communicator(handle);
    return comm && !comm->is_inter;
}

static bool is_cartesian(MPI_Comm comm) {
    int topology;
    return !PMPI_Topo_test(comm, &topology) && topology == MPI_CART;
}

static bool has_room_for(MPI_Comm comm, int dimensions, const int *sizes) {
    long long places = 1;
    if (!is_intra(comm) || dimensions < 0 || (dimensions && !sizes)) return false;
    for (int i = 0; i < dimensions && places <= communicator(comm)->size; i++) places *= sizes[i];
    return places <= communicator(comm)->size;
}

// `parameters` has a `comm` and a `child`. `fields` keeps the others, and what follows passes them on from `m`.
#define CONSTRUCTOR(function, maker, parameters, arguments, sound, fields, ...)                                    \
    static int construct_##function(const Making *m) { return PMPI_##function(m->comm, ##__VA_ARGS__, m->child); } \
    CHECKED(function, parameters, arguments, child && (sound),                                                     \
            maker((Making){.construct = construct_##function, .comm = comm, .child = child, UNWRAPPED fields}))

CONSTRUCTOR(Comm_dup, make, (MPI_Comm comm, MPI_Comm *child), (comm, child), true, ())

CONSTRUCTOR(Comm_dup_with_info, make, (MPI_Comm comm, MPI_Info info, MPI_Comm *child), (comm, info, child),
            is_info(info), (.info = info), m->info)

CHECKED(Comm_idup, (MPI_Comm comm, MPI_Comm *child, MPI_Request *request), (comm, child, request), child && request,
        start_copy(comm, child, request))

CONSTRUCTOR(Comm_split, make, (MPI_Comm comm, int colour, int key, MPI_Comm *child), (comm, colour, key, child),
            colour >= 0 || colour == MPI_UNDEFINED, (.numbers = {colour, key}), m->numbers[0], m->numbers[1])

CONSTRUCTOR(Comm_split_type, make, (MPI_Comm comm, int kind, int key, MPI_Info info, MPI_Comm *child),
            (comm, kind, key, info, child), is_info(info) && (kind >= 0 || kind == MPI_UNDEFINED),
            (.numbers = {kind, key}, .info = info), m->numbers[0], m->numbers[1], m->info)

CONSTRUCTOR(Comm_create, make, (MPI_Comm comm, MPI_Group group, MPI_Comm *child), (comm, group, child), is_group(group),
            (.group = group), m->group)

CONSTRUCTOR(Comm_create_group, make_for_group, (MPI_Comm comm, MPI_Group group, int tag, MPI_Comm *child),
            (comm, group, tag, child), is_own_group(group) && tag >= 0, (.group = group, .numbers = {tag}), m->group,
            m->numbers[0])

CONSTRUCTOR(Intercomm_create, make_between,
            (MPI_Comm comm, int leader, MPI_Comm bridge, int remote_leader, int tag, MPI_Comm *child),
            (comm, leader, bridge, remote_leader, tag, child), true,
            (.numbers = {leader, remote_leader, tag}, .bridge = bridge),
            m->numbers[0], m->bridge, m->numbers[1], m->numbers[2])

CONSTRUCTOR(Intercomm_merge, make, (MPI_Comm comm, int is_high, MPI_Comm *child), (comm, is_high, child),
            !is_intra(comm), (.numbers = {is_high}), m->numbers[0])

CONSTRUCTOR(Cart_create, make,
            (MPI_Comm comm, int dimensions, const int *sizes, const int *periodic, int reorder, MPI_Comm *child),
            (comm, dimensions, sizes, periodic, reorder, child),
            has_room_for(comm, dimensions, sizes) && (periodic || !dimensions),
            (.numbers = {dimensions, reorder}, .arrays = {sizes, periodic}), m->numbers[0], m->arrays[0], m->arrays[1],
            m->numbers[1])

CONSTRUCTOR(Cart_sub, make, (MPI_Comm comm, const int *kept, MPI_Comm *child), (comm, kept, child), is_cartesian(comm),
            (.arrays = {kept}), m->arrays[0])

CONSTRUCTOR(Graph_create, make,
            (MPI_Comm comm, int nodes, const int *ends, const int *edges, int reorder, MPI_Comm *child),
            (comm, nodes, ends, edges, reorder, child), nodes >= 0 && has_room_for(comm, 1, &nodes),
            (.numbers = {nodes, reorder}, .arrays = {ends, edges}),
            m->numbers[0], m->arrays[0], m->arrays[1], m->numbers[1])

CONSTRUCTOR(Dist_graph_create, make,
            (MPI_Comm comm, int count, const int *nodes, const int *degrees, const int *targets, const int *weights,
             MPI_Info info, int reorder, MPI_Comm *child),
            (comm, count, nodes, degrees, targets, weights, info, reorder, child), is_intra(comm) && count >= 0,
            (.numbers = {count, reorder}, .arrays = {nodes, degrees, targets, weights}, .info = info), m->numbers[0],
            m->arrays[0], m->arrays[1], m->arrays[2], m->arrays[3], m->info, m->numbers[1])

CONSTRUCTOR(Dist_graph_create_adjacent, make,
            (MPI_Comm comm, int in_degree, const int *sources, const int *in_weights, int out_degree,
             const int *targets, const int *out_weights, MPI_Info info, int reorder, MPI_Comm *child),
            (comm, in_degree, sources, in_weights, out_degree, targets, out_weights, info, reorder, child),
            is_intra(comm) && in_degree >= 0 && out_degree >= 0,
            (.numbers = {in_degree, out_degree, reorder},
             .arrays = {sources, in_weights, targets, out_weights}, .info = info),
            m->numbers[0], m->arrays[0], m->arrays[1], m->numbers[1], m->arrays[2], m->arrays[3], m->info,
            m->numbers[2])
