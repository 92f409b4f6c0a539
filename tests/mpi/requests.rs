//! Persistent, cancelled and generalised requests, matched probes and the clock, in `fixtures/requests.c`.

use crate::job::scenario;
use crate::program::{Runs, SUCCESS};

/// The output has the time in it, to the nanosecond.
#[test]
fn every_kind_replays() {
    let Some(job) = scenario("requests.c", "every_kind") else { return };
    let runs = Runs(vec![job.record(0)]).all_end_in(SUCCESS).show(
        "sent(P1>P0:world/1.0:1#2) recv(P2>P0:world/1.0:1#2) answer(MPI_Improbe=1) peek(P answer(MPI_Cancel=0) \
         answer(MPI_Cancel=1) :cancelled) post(P1>P0:world:5#1) answer(MPI_Request_get_status=1) answer(MPI_Wtime=",
    );
    job.replays_reordered(&runs.0[0], 0);
}

#[test]
fn one_thread_can_finish_what_another_started() {
    let Some(job) = scenario("requests.c", "threads_finish_requests") else { return };
    job.prints("3", 2).show("P0.T2|probe(world/1:Iallreduce) P1.T1|probe(P1?1:cancelled) P2.T1|recv(P2:request#1)");
}
