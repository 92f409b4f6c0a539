//! What is known of the program's descriptors and streams. Only a use of `libc.io` changes it.

use std::collections::{BTreeMap, BTreeSet};

use super::{ProcessId, Reach, Tid};
use crate::protocol::Place;

/// A file's device and inode.
type Identity = [u64; 2];

#[derive(Default)]
pub struct Files {
    /// The pipes and pairs of sockets that the program has made, and the ports that it has bound.
    pub own_files: BTreeSet<Identity>,
    pub own_ports: BTreeSet<u16>,
    /// The descriptors without a file, such as an epoll instance, that others can make ready too.
    pub reaches: BTreeMap<(ProcessId, i32), Reach>,
    /// All that has been attached to the descriptors that epoll watches, and the index of each.
    pub epoll_data: (Vec<[u32; 2]>, BTreeMap<[u32; 2], usize>),
    /// The name that each shared file got where it was first mapped.
    pub mapped_files: BTreeMap<Identity, Place>,
    /// The streams that a thread has locked, once for each time.
    pub locked_streams: Vec<(ProcessId, usize, Tid)>,
    /// The child behind each stream that `popen` has made.
    pub commands: BTreeMap<(ProcessId, usize), i32>,
}
