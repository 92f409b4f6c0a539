//! What the model says can run, and where it puts things.

use crate::model::*;
use crate::protocol::{Label, Place, ThreadKey};

pub fn with_threads<const N: usize>() -> (Model, [Tid; N]) {
    let mut model = Model::new(ThreadKey::main(None));
    let threads = std::array::from_fn(|_| model.add_child(Tid::MAIN));
    threads.iter().for_each(|&tid| model.start(tid));
    (model, threads)
}

pub fn object(address: usize) -> Object {
    Memory::default().object(ProcessId::FIRST, address)
}

fn can(model: &mut Model, tid: Tid, wait: Wait) -> bool {
    model.thread(tid).intent = Intent::until(wait);
    model.can_proceed(tid)
}

#[test]
fn readers_share_a_lock_and_keep_a_writer_out() {
    let ((mut model, [a, b]), lock) = (with_threads(), object(8));
    model.objects.take(lock, Access::Shared, a);
    assert!(can(&mut model, b, Wait::Lock(lock, Access::Shared)));
    assert!(!can(&mut model, b, Wait::Lock(lock, Access::Exclusive)));
    assert!(can(&mut model, b, Wait::Lock(object(16), Access::Exclusive)), "unnamed locks differ by address");
    model.objects.release(&lock, a);
    assert!(can(&mut model, b, Wait::Lock(lock, Access::Exclusive)));
}

#[test]
fn a_notification_wakes_the_longest_waiter_for_its_bits() {
    let ((mut model, [a, b, c]), queue) = (with_threads(), object(8));
    model.thread(c).awaited_bits = 1;
    [c, b, a].into_iter().for_each(|tid| model.join_queue(queue, tid));
    assert_eq!(model.notify(queue, 1, 2), [b]);
    assert_eq!([a, b, c].map(|tid| can(&mut model, tid, Wait::Futex)), [false, true, false]);
}

#[test]
fn a_forked_process_has_its_own_copy_of_each_held_lock() {
    let (mut model, [forker, other]) = with_threads();
    model.objects.take(object(8), Access::Exclusive, forker);
    model.objects.take(object(16), Access::Exclusive, other);
    let child = model.fork(forker);
    let process = model.thread(child).process;
    let [own, anothers] = [8, 16].map(|address| model.processes[process.0].memory.object(process, address));
    model.objects.release(&object(16), other);
    assert_eq!((model.objects.holders(&own), model.objects.holders(&anothers)), (&[child][..], &[other][..]));
    assert_eq!(model.objects.holders(&object(8)), [forker]);
}

#[test]
fn a_signal_for_the_process_goes_to_its_first_thread_unless_that_blocks_it() {
    let ((mut model, [other]), signal) = (with_threads(), Interruption::Signal(10));
    model.send(signal, Recipient::Process(ProcessId::FIRST), Sent::default());
    let takers = |model: &mut Model| {
        [Tid::MAIN, other].into_iter().for_each(|tid| model.thread(tid).intent = Intent::FREE);
        [Tid::MAIN, other].map(|tid| model.interruption_for(tid))
    };
    assert_eq!(takers(&mut model), [Some(signal), None]);
    model.thread(Tid::MAIN).masked = 1 << 9;
    assert_eq!(takers(&mut model), [None, Some(signal)]);
    model.take(signal, other);
    assert_eq!(takers(&mut model), [None, None]);
}

#[test]
fn a_timer_has_one_expiry_pending_at_a_time() {
    let ((mut model, []), process) = (with_threads(), ProcessId::FIRST);
    let (id, alarm, to) = (TimerId(0), Alarm::Signal { signal: 14, value: 0 }, Recipient::Process(process));
    model.set_timer(Timer { process, id, clock: 0, alarm, to, due: Some(10), interval: 10 });
    model.advance_to(9);
    assert_eq!((model.pending.len(), model.next_expiry()), (0, Some(10)));
    model.advance_to(35);
    assert_eq!((model.pending.len(), model.next_expiry()), (1, None));
    model.take(Interruption::Expiry(id), Tid::MAIN);
    assert_eq!(model.next_expiry(), Some(40));
}

#[test]
fn a_name_that_is_overlapped_stays_on_either_side() {
    let (mut memory, [outer, inner]) = (Memory::default(), [Label::STACK, Label::TLS].map(Place::called));
    memory.add(Region::new(100..200, 100, outer, Kind::Lasting));
    assert_eq!(memory.region(150, 0).name, outer);
    memory.add(Region::new(140..164, 140, inner, Kind::Lasting));
    assert_eq!(memory.region(150, 0).word(150), (Place { offset: 8, ..inner }, 148..156));
    assert_eq!(memory.region(170, 0).place(170), Place { offset: 70, ..outer });
    assert_eq!(
        [99, 139, 200].map(|address| memory.region(address, 0).kind),
        [Kind::Unnamed, Kind::Lasting, Kind::Unnamed]
    );
}

/// Chunks so large that many collide.
fn claim_all(placement: &mut Placement, ordinals: impl Iterator<Item = u32>) -> Vec<(u32, usize)> {
    let claim = |ordinal| {
        (ordinal, placement.claim(ThreadKey::main(None).child(ordinal), Label::HEAP, 1, 1 << 38).unwrap().start)
    };
    let mut starts: Vec<(u32, usize)> = ordinals.map(claim).collect();
    starts.sort();
    starts
}

#[test]
fn chunks_have_the_same_addresses_in_any_order_once_the_collisions_are_known() {
    let mut recording = Placement::default();
    let recorded = claim_all(&mut recording, 1..60);
    assert_ne!(claim_all(&mut Placement::default(), (1..60).rev()), recorded);
    let mut replay = Placement::default();
    replay.avoided.extend(recording.collisions);
    assert_eq!(claim_all(&mut replay, (1..60).rev()), recorded);
}
