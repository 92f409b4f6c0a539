//! Waiting for any of several descriptors.

use std::ffi::c_int;

use super::clock::Limit;
use super::kernel::{Call, TIMED_OUT, reach_of};
use super::signals::with_mask;
use super::{failure, with_errno};
use crate::conductor::Holder;
use crate::model::Reach;
use crate::protocol::Label;
use crate::sys::files::{self, Poll};
use crate::sys::numbers::*;
use crate::sys::signals::SignalSet;
use crate::sys::{self, Timespec};

/// `epoll_event`.
type Readiness = [u32; 3];

pub fn within_millis(me: &mut Holder, millis: c_int) -> Limit {
    if millis < 0 { Limit::Forever } else { Limit::after(me, i64::from(millis) * 1_000_000) }
}

fn call(limit: Limit) -> Call {
    Call { limit, restarts: false, ..Call::PLAIN }
}

/// What a poll found, as the answer says it: a bit for each ready entry, which many entries have to share.
fn bit_of(index: usize) -> i64 {
    1 << (index % 62)
}

/// Returns how many entries are ready, which are those where it finds one of `counted`.
fn await_any(me: &mut Holder, entries: &mut [Poll], limit: Limit, counted: impl Fn(&Poll) -> i16) -> i64 {
    let descriptors: Vec<c_int> =
        entries.iter().map(|entry| entry.descriptor).filter(|&descriptor| descriptor >= 0).collect();
    let reach = |me: &mut Holder| {
        descriptors.iter().map(|&descriptor| reach_of(me, descriptor)).max().unwrap_or(Reach::Unknown)
    };
    let ready = call(limit).make(me, reach, |_, recorded| {
        let count = files::poll(entries, 0);
        let ready = entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.found & counted(entry) != 0)
            .fold(0, |set, (index, _)| set | bit_of(index));
        match recorded {
            _ if count < 0 => Some(count),
            Some(recorded) => (ready & recorded == recorded).then_some(recorded),
            None => (ready != 0).then_some(ready),
        }
    });
    for (index, entry) in entries.iter_mut().enumerate() {
        entry.found &= if ready > 0 && ready & bit_of(index) != 0 { counted(entry) } else { 0 };
    }
    if ready < 0 && ready != TIMED_OUT { ready } else { entries.iter().filter(|entry| entry.found != 0).count() as i64 }
}

pub unsafe fn poll(me: &mut Holder, entries: *mut Poll, count: usize, limit: Option<Limit>) -> i64 {
    let entries = if count == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(entries, count) } };
    limit.map_or(failure(EINVAL), |limit| await_any(me, entries, limit, |_| !0))
}

/// The sets are those to read, those to write, and those with something urgent.
unsafe fn select(me: &mut Holder, count: c_int, sets: [*mut u8; 3], limit: Option<Limit>) -> i64 {
    const WANTED: [i16; 3] = [POLLIN, POLLOUT, POLLPRI];
    const COUNTED: [i16; 3] = [POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI];
    let (Some(limit), 0..) = (limit, count) else { return failure(EINVAL) };
    let byte = |set: usize, descriptor: c_int| unsafe { sets[set].add(descriptor as usize / 8) };
    let members =
        (0..3).filter(|&set| !sets[set].is_null()).flat_map(|set| (0..count).map(move |descriptor| (set, descriptor)));
    let members: Vec<(usize, c_int)> =
        members.filter(|&(set, descriptor)| unsafe { *byte(set, descriptor) } >> (descriptor % 8) & 1 != 0).collect();
    let mut entries: Vec<Poll> =
        members.iter().map(|&(set, descriptor)| Poll { descriptor, wanted: WANTED[set], found: 0 }).collect();
    let counted = |entry: &Poll| {
        (0..3).filter(|&set| WANTED[set] == entry.wanted).fold(POLLNVAL, |counted, set| counted | COUNTED[set])
    };
    let ready = await_any(me, &mut entries, limit, counted);
    if entries.iter().any(|entry| entry.found & POLLNVAL != 0) {
        return failure(EBADF);
    }
    for (&(set, descriptor), _) in members.iter().zip(&entries).filter(|(_, entry)| ready >= 0 && entry.found == 0) {
        unsafe { *byte(set, descriptor) &= !(1 << (descriptor % 8)) };
    }
    ready
}

pub unsafe fn await_epoll(
    me: &mut Holder,
    epoll: c_int,
    into: *mut Readiness,
    room: c_int,
    limit: Option<Limit>,
) -> i64 {
    let (Some(limit), mut have) = (limit, 0) else { return failure(EINVAL) };
    let count = call(limit).make(
        me,
        |me| reach_of(me, epoll),
        |_, recorded| unsafe {
            let goal = recorded.filter(|&count| count > 0).map_or(room.into(), |count| count.min(room.into()));
            let more =
                sys::call(SYS_EPOLL_WAIT, [epoll as usize, into.add(have) as usize, (goal - have as i64) as usize, 0]);
            // A replay may have to ask twice, and a descriptor that is still ready then comes again.
            let known = have;
            for fresh in (known..known + more.max(0) as usize).map(|index| *into.add(index)) {
                if !(0..known).any(|index| (&*into.add(index))[1..] == fresh[1..]) {
                    *into.add(have) = fresh;
                    have += 1;
                }
            }
            if more < 0 {
                Some(more)
            } else {
                Some(have as i64).filter(|&have| have > 0 && (recorded.is_none() || have == goal))
            }
        },
    );
    if count == TIMED_OUT { 0 } else { count }
}

modelled! {
    fn poll[me](entries: *mut Poll, count: usize, millis: c_int) -> i64 {
        let limit = within_millis(&mut me, millis);
        with_errno(super::poll(&mut me, entries, count, Some(limit)))
    }

    fn ppoll[me](entries: *mut Poll, count: usize, span: *const Timespec, mask: *const SignalSet) -> i64 {
        let limit = Limit::within(&mut me, span.as_ref());
        with_errno(with_mask(&mut me, mask.as_ref(), |me| super::poll(me, entries, count, limit)))
    }

    // Linux leaves the time that was not slept in the span.
    fn select[me](count: c_int, reading: *mut u8, writing: *mut u8, urgent: *mut u8, span: *mut [i64; 2]) -> i64 {
        let nanos = span.as_ref().map(|&[seconds, micros]| Timespec { seconds, nanoseconds: micros.saturating_mul(1000) }.nanos());
        let limit = Limit::within(&mut me, nanos.map(Timespec::from_nanos).as_ref());
        let ready = super::select(&mut me, count, [reading, writing, urgent], limit);
        if let Some(Limit::At(deadline)) = limit {
            let left = |me: &mut Holder| deadline.saturating_sub(me.model().now()) as i64;
            let left = if ready == 0 { 0 } else { me.answer(Label::LEFT, crate::model::Intent::CONTINUING, left) };
            *span = [left / sys::SECOND, left % sys::SECOND / 1000];
        }
        with_errno(ready)
    }

    fn pselect[me](count: c_int, reading: *mut u8, writing: *mut u8, urgent: *mut u8, span: *const Timespec, mask: *const SignalSet) -> i64 {
        let limit = Limit::within(&mut me, span.as_ref());
        with_errno(with_mask(&mut me, mask.as_ref(), |me| super::select(me, count, [reading, writing, urgent], limit)))
    }

    fn epoll_wait[me](epoll: c_int, into: *mut Readiness, room: c_int, millis: c_int) -> i64 {
        let limit = within_millis(&mut me, millis);
        with_errno(await_epoll(&mut me, epoll, into, room, Some(limit)))
    }

    fn epoll_pwait[me](epoll: c_int, into: *mut Readiness, room: c_int, millis: c_int, mask: *const SignalSet) -> i64 {
        let limit = within_millis(&mut me, millis);
        with_errno(with_mask(&mut me, mask.as_ref(), |me| await_epoll(me, epoll, into, room, Some(limit))))
    }

    fn epoll_pwait2[me](epoll: c_int, into: *mut Readiness, room: c_int, span: *const Timespec, mask: *const SignalSet) -> i64 {
        let limit = Limit::within(&mut me, span.as_ref());
        with_errno(with_mask(&mut me, mask.as_ref(), |me| await_epoll(me, epoll, into, room, limit)))
    }

    fn epoll_ctl[me, real](epoll: c_int, change: c_int, descriptor: c_int, wanted: *mut Readiness) -> c_int {
        me.uses(Label::IO);
        let (instance, reach) = ((me.process, epoll), reach_of(&mut me, descriptor));
        let widest = me.state().reaches.entry(instance).or_insert(reach);
        *widest = reach.max(*widest);
        real()
    }
}
