//! `system` and `popen`. libc's own would start and await their shells where no hook can see it.

use std::ffi::{CStr, c_char, c_int};

use super::children::{Words, spawn, wait_for_child};
use super::streams::Stream;
use super::{fail_with, stream_output};
use crate::conductor::Holder;
use crate::conductor::start::environ;
use crate::protocol::Label;
use crate::sys;
use crate::sys::numbers::*;

/// `posix_spawn_file_actions_t`.
type Actions = [usize; 10];

const NOT_FOUND: c_int = 127 << 8;

unsafe extern "C" {
    fn posix_spawn_file_actions_adddup2(actions: &mut Actions, old: c_int, new: c_int) -> c_int;
    fn posix_spawn_file_actions_destroy(actions: &mut Actions) -> c_int;
}

/// Starts a shell, with the first descriptor of `redirection` as its second.
unsafe fn start_shell(
    me: &mut Holder,
    command: *const c_char,
    redirection: Option<[c_int; 2]>,
) -> Result<c_int, c_int> {
    let list = [c"sh".as_ptr(), c"-c".as_ptr(), command, std::ptr::null()];
    let (path, none, words, mut steps) = (c"/bin/sh".as_ptr(), 0, list.as_ptr(), Actions::default());
    unsafe {
        spawn(me, |id| {
            redirection.map(|[old, new]| posix_spawn_file_actions_adddup2(&mut steps, old, new));
            let (actions, variables) = (&raw const steps, environ as Words);
            let error = real!(posix_spawn(
                id: *mut c_int, path: *const c_char, actions: *const Actions, none: usize, words: Words,
                variables: Words
            ) -> c_int);
            posix_spawn_file_actions_destroy(&mut steps);
            error
        })
    }
}

unsafe fn status_of(me: &mut Holder, child: c_int) -> c_int {
    let mut status = -1;
    while unsafe { wait_for_child(me, child, &mut status, 0, 0) } < 0 && sys::errno() == EINTR {}
    status
}

unsafe fn open_command(me: &mut Holder, command: *const c_char, mode: *const c_char) -> Result<*mut Stream, c_int> {
    let own_end =
        b"rw".iter().position(|letter| unsafe { CStr::from_ptr(mode) }.to_bytes().contains(letter)).ok_or(EINVAL)?;
    let mut ends: [c_int; 2] = [0; 2];
    me.uses(Label::IO);
    let error = unsafe { sys::call(SYS_PIPE2, [sys::lent(&mut ends), O_CLOEXEC]) };
    (error == 0).then_some(()).ok_or(-error as c_int)?;
    let (own, childs) = (ends[own_end], ends[1 - own_end]);
    let child = unsafe { start_shell(me, command, Some([childs, 1 - own_end as c_int])) };
    me.then_uses(Label::IO);
    let close = |descriptor: c_int| unsafe { sys::call(SYS_CLOSE, [descriptor as usize]) };
    close(childs);
    let child = child.inspect_err(|_| _ = close(own))?;
    let stream = me.muted(|| unsafe { real!(fdopen(own: c_int, mode: *const c_char) -> *mut Stream) });
    let known_as = (me.process, stream as usize);
    me.state().files.commands.insert(known_as, child);
    Ok(stream)
}

modelled! {
    fn system[me, real](command: *const c_char) -> c_int {
        if command.is_null() {
            return me.muted(real);
        }
        start_shell(&mut me, command, None).map_or(NOT_FOUND, |child| status_of(&mut me, child))
    }

    fn popen[me](command: *const c_char, mode: *const c_char) -> *mut Stream {
        open_command(&mut me, command, mode).map_err(fail_with).unwrap_or_default()
    }

    fn pclose[me](stream: *mut Stream) -> c_int {
        let known_as = (me.process, stream as usize);
        let (closed, child) = (stream_output::close(&mut me, stream), me.state().files.commands.remove(&known_as));
        child.map_or(closed, |child| status_of(&mut me, child))
    }
}
