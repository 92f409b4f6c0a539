//! `syscall`, by which programs make the calls that libc has no function for, or had none.

use std::ffi::c_int;

use super::clock::{give_way, is_clock, read_clock, sleep_on};
use super::{descriptors, enter_for, exiting, failure, futexes, polling, random, signals, transfers, with_errno};
use crate::conductor::Holder;
use crate::model::Intent;
use crate::protocol::Label;
use crate::sys::numbers::*;
use crate::sys::{self, Timespec};

/// `None` if the real call should be made.
unsafe fn modelled(me: &mut Holder, number: usize, [a, b, c, d, ..]: [usize; 6]) -> Option<i64> {
    Some(unsafe {
        match number {
            SYS_READ => transfers::read(me, a as c_int, b, c),
            SYS_WRITE => transfers::write(me, a as c_int, b, c),
            SYS_POLL => {
                let limit = polling::within_millis(me, c as c_int);
                polling::poll(me, a as _, b, Some(limit))
            }
            SYS_EPOLL_WAIT => {
                let limit = polling::within_millis(me, d as c_int);
                polling::await_epoll(me, a as c_int, b as _, c as c_int, Some(limit))
            }
            SYS_GETRANDOM if a != 0 => random::fill(me, a, b),
            SYS_SCHED_YIELD => give_way(me).into(),
            SYS_NANOSLEEP => sleep_on(me, CLOCK_MONOTONIC, 0, a as _, b as _),
            SYS_CLOCK_NANOSLEEP => sleep_on(me, a as c_int, b as c_int, c as _, d as _),
            SYS_CLOCK_GETTIME if b != 0 && is_clock(a as c_int) => {
                *(b as *mut Timespec) = Timespec::from_nanos(read_clock(me, a as c_int));
                0
            }
            SYS_GETPID | SYS_GETTID => {
                let id = if number == SYS_GETPID { me.seat().process_id } else { me.own_id() };
                me.identify(id, Intent::FREE).into()
            }
            SYS_GETCPU => {
                [a, b].into_iter().filter_map(|result| (result as *mut u32).as_mut()).for_each(|result| *result = 0);
                0
            }
            SYS_TKILL => signals::send_to_thread(me, a as c_int, b as c_int),
            SYS_TGKILL => signals::send_to_thread(me, b as c_int, c as c_int),
            // The kernel would act on the program's memory at a time of its own. Programs expect older kernels too.
            SYS_IO_URING_SETUP | SYS_FUTEX_WAITV | SYS_CLONE3 => failure(ENOSYS),
            SYS_CLONE | SYS_FORK | SYS_VFORK | SYS_EXIT => {
                me.refuse("starts or ends a thread by a raw system call, outside the trace")
            }
            SYS_SETTIMEOFDAY | SYS_CLOCK_SETTIME => failure(EPERM),
            SYS_MMAP | SYS_MUNMAP | SYS_MEMBARRIER | SYS_SIGPROCMASK => return None,
            SYS_CLOSE => return (descriptors::closing(me, a as u32..=a as u32), None).1,
            _ => return (me.uses(Label::IO), None).1,
        }
    })
}

hooks! {
    fn syscall[pc](number: usize, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> i64 {
        let arguments = [a, b, c, d, e, f];
        let result = match number {
            SYS_FUTEX => enter_for(a, pc).and_then(|mut me| futexes::futex(&mut me, arguments)),
            SYS_EXIT_GROUP => (exiting::end_with_status(a as c_int, pc), None).1,
            _ => Holder::enter_new(pc).and_then(|mut me| modelled(&mut me, number, arguments)),
        };
        with_errno(result.unwrap_or_else(|| sys::call(number, arguments)))
    }
}
