//! Collective calls and the kinds of communicator, in `fixtures/groups.c`.

use crate::job::scenario;

#[test]
fn every_kind_replays() {
    let Some(job) = scenario("groups.c", "every_kind") else { return };
    let nonblocking = "200 200 300 123 123 600 345 100 600 300 123 123 123 123 123";
    job.prints(&format!("{nonblocking} 332 32 3232322442 "), 0).show(
        "depart(world/1:Ibcast@P2) depart(world/17:Ibarrier) +:Intercomm_create) :Intercomm_merge) :Comm_idup) \
         -4-1:Comm_create_group) :Neighbor_alltoallw) :Ineighbor_alltoall)",
    );
}

#[test]
fn communicators_are_made_where_threads_may_call() {
    let Some(job) = scenario("groups.c", "threads_may_call") else { return };
    job.prints("332 32 ", 0).show("P2.T0|depart(world/1.0/1+:Intercomm_create) recv(P1>P0:world/1.0/1+.0/1.0:0#1)");
}

#[test]
fn the_callbacks_of_attributes_may_communicate() {
    let Some(job) = scenario("groups.c", "callbacks") else { return };
    job.prints("33", 0).show(
        "answer(MPI_Comm_dup=callback) depart(world/1.0/2:Allreduce) P1.T0|answer(MPI_Comm_free=callback) \
         P2.T0|answer(MPI_Finalize=callback) P2.T0|send(P2>P0:world:2#1)",
    );
}
