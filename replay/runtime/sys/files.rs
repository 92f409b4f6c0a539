//! Files and descriptors. None that is opened here stays open while the program runs.

use std::ffi::c_int;

use super::numbers::*;
use super::{PAGE, call, given, lent};

struct Open(usize);

impl Open {
    fn new(path: &[u8], flags: usize) -> Result<Open, c_int> {
        let path = [path, b"\0"].concat();
        // SAFETY: the path ends in a zero.
        checked(unsafe { call(SYS_OPEN, [given(&*path), flags | O_CLOEXEC, 0o600]) }).map(Open)
    }

    fn map(&self, len: usize, protection: usize) -> Result<usize, c_int> {
        // SAFETY: a new mapping aliases nothing.
        checked(unsafe { call(SYS_MMAP, [0, len, protection, MAP_SHARED, self.0]) })
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        // SAFETY: the descriptor is ours.
        unsafe { call(SYS_CLOSE, [self.0]) };
    }
}

fn checked(result: i64) -> Result<usize, c_int> {
    usize::try_from(result).map_err(|_| -result as c_int)
}

pub fn read(path: &[u8]) -> Option<Vec<u8>> {
    let (file, mut contents, mut block) = (Open::new(path, 0).ok()?, Vec::new(), vec![0_u8; PAGE]);
    loop {
        // SAFETY: the kernel fills at most the block.
        match checked(unsafe { call(SYS_READ, [file.0, lent(&mut *block), PAGE]) }).ok()? {
            0 => return Some(contents),
            count => contents.extend_from_slice(&block[..count]),
        }
    }
}

/// What follows `name` on its line, in a file under /proc.
pub fn field<'a>(text: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    text.split(|&byte| byte == b'\n').find_map(|line| line.strip_prefix(name)).map(<[u8]>::trim_ascii)
}

/// Maps a file that nobody will change, for good.
pub fn map_constant(path: &[u8]) -> Result<&'static [u8], c_int> {
    const FROM_END: usize = 2;
    let file = Open::new(path, 0)?;
    // SAFETY: the mapping is as long as the file, and is never unmapped.
    unsafe {
        match checked(call(SYS_LSEEK, [file.0, 0, FROM_END]))? {
            0 => Ok(&[]),
            len => Ok(std::slice::from_raw_parts(file.map(len, 1)? as *const u8, len)),
        }
    }
}

/// Drops the pages of a mapped file from memory. They are read again if they are needed.
pub fn forget(part: &'static [u8]) {
    // SAFETY: a shared mapping of a file loses nothing by this.
    unsafe { call(SYS_MADVISE, [given(part), part.len(), MADV_DONTNEED]) };
}

/// Maps a file that the driver maps too, and makes it if need be. Its space is taken now, so no store can fail.
///
/// # Safety
///
/// `T` holds nothing but atomics.
pub unsafe fn map_shared<T>(path: &[u8]) -> Result<&'static T, c_int> {
    let file = Open::new(path, O_RDWR | O_CREAT)?;
    unsafe {
        match checked(call(SYS_FALLOCATE, [file.0, 0, 0, size_of::<T>()])) {
            Err(EOPNOTSUPP) => checked(call(SYS_FTRUNCATE, [file.0, size_of::<T>()]))?,
            allocated => allocated?,
        };
        Ok(&*(file.map(size_of::<T>(), READ_WRITE)? as *const T))
    }
}

pub fn rename(old: &[u8], new: &[u8]) -> Result<(), c_int> {
    let [old, new] = [old, new].map(|path| [path, b"\0"].concat());
    // SAFETY: both end in a zero.
    checked(unsafe { call(SYS_RENAME, [given(&*old), given(&*new)]) }).map(drop)
}

#[derive(Clone, Copy, PartialEq)]
pub enum FileKind {
    Pipe,
    Socket,
    /// /dev/random or /dev/urandom.
    Random,
    Device,
    /// An eventfd, an epoll instance or the like.
    Anonymous,
    /// A file under /proc, which says something else each time.
    Report,
    /// A file on a disk, or a descriptor that is not open. Nothing waits for either.
    Stored,
}

/// A descriptor's kind, and the device and inode that identify its file.
pub fn describe(descriptor: c_int) -> (FileKind, [u64; 2]) {
    status_of(SYS_FSTAT, descriptor as usize)
}

/// The same for a path.
pub fn identify(path: &[u8]) -> (FileKind, [u64; 2]) {
    status_of(SYS_STAT, given(&*[path, b"\0"].concat()))
}

fn is_in_proc(descriptor: usize) -> bool {
    const PROC_MAGIC: u64 = 0x9fa0;
    let mut file_system = [0_u64; 15];
    // SAFETY: the kernel fills a `statfs`.
    unsafe { call(SYS_FSTATFS, [descriptor, lent(&mut file_system)]) };
    file_system[0] == PROC_MAGIC
}

fn status_of(number: usize, file: usize) -> (FileKind, [u64; 2]) {
    let mut status = [0_u64; 18];
    // SAFETY: the kernel fills a `stat`.
    let is_open = unsafe { call(number, [file, lent(&mut status)]) } == 0;
    let kind = match (status[3] >> 12 & 15, status[5]) {
        (0, _) if is_open => FileKind::Anonymous,
        (1, _) => FileKind::Pipe,
        (2, 0x108 | 0x109) => FileKind::Random,
        (2, _) => FileKind::Device,
        (8, _) if number == SYS_FSTAT && status[6] == 0 && is_in_proc(file) => FileKind::Report,
        (12, _) => FileKind::Socket,
        _ => FileKind::Stored,
    };
    (kind, [status[0], status[1]])
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Poll {
    pub descriptor: c_int,
    pub wanted: i16,
    pub found: i16,
}

/// Waits for at most so many milliseconds, or if that is negative, for good.
pub fn poll(entries: &mut [Poll], millis: c_int) -> i64 {
    let count = entries.len();
    // SAFETY: the kernel fills the entries.
    unsafe { call(SYS_POLL, [lent(entries), count, millis as usize]) }
}

pub fn is_ready(descriptor: c_int, wanted: i16) -> bool {
    descriptor < 0 || poll(&mut [Poll { descriptor, wanted, found: 0 }], 0) > 0
}

/// How a descriptor is open.
pub fn flags(descriptor: c_int) -> usize {
    const GET_FLAGS: usize = 3;
    // SAFETY: this touches no memory.
    unsafe { call(SYS_FCNTL, [descriptor as usize, GET_FLAGS]) as usize }
}

pub fn set_flags(descriptor: c_int, flags: usize) {
    const SET_FLAGS: usize = 4;
    // SAFETY: this touches no memory.
    unsafe { call(SYS_FCNTL, [descriptor as usize, SET_FLAGS, flags]) };
}

pub fn is_nonblocking(descriptor: c_int) -> bool {
    flags(descriptor) & O_NONBLOCK != 0
}

/// One of a socket's own options, which is plain data.
pub fn socket_option<const WORDS: usize>(socket: c_int, option: usize) -> [u32; WORDS] {
    const SOL_SOCKET: usize = 1;
    let (mut value, mut len) = ([0; WORDS], 4 * WORDS as u32);
    // SAFETY: the kernel fills at most `len` bytes.
    unsafe { call(SYS_GETSOCKOPT, [socket as usize, SOL_SOCKET, option, lent(&mut value), lent(&mut len)]) };
    value
}

/// The host and port at this end of an internet socket, or at the other.
pub fn endpoint(socket: c_int, is_peers: bool) -> Option<([u8; 16], u16)> {
    let (mut address, mut len) = ([0_u8; 28], 28_u32);
    let number = if is_peers { SYS_GETPEERNAME } else { SYS_GETSOCKNAME };
    // SAFETY: the kernel fills at most `len` bytes.
    checked(unsafe { call(number, [socket as usize, lent(&mut address), lent(&mut len)]) }).ok()?;
    let host = match address[0] {
        2 => &address[4..8],
        10 => &address[8..24],
        _ => return None,
    };
    Some((
        std::array::from_fn(|index| host.get(index).copied().unwrap_or(0)),
        u16::from_be_bytes([address[2], address[3]]),
    ))
}

/// The absolute path of a file, with every link followed.
pub fn real_path(path: &[u8]) -> Vec<u8> {
    let mut real = vec![0; PAGE];
    let len = Open::new(path, O_PATH).and_then(|file| {
        let link = format!("/proc/thread-self/fd/{}\0", file.0);
        // SAFETY: the link's name ends in a zero, and the kernel fills at most the buffer.
        checked(unsafe { call(SYS_READLINK, [given(link.as_bytes()), lent(&mut *real), PAGE]) })
    });
    len.map_or_else(|_| path.to_vec(), |len| real[..len].to_vec())
}

/// Runs `write` with a file in memory behind the descriptor, and returns what that got.
pub fn capture<T>(descriptor: c_int, write: impl FnOnce() -> T) -> (T, Vec<u8>) {
    const DUPLICATE: usize = 1030;
    const GET_FLAGS: usize = 1;
    const SET_FLAGS: usize = 2;
    const FROM_HERE: usize = 1;
    let descriptor = descriptor as usize;
    // SAFETY: the name ends in a zero, the kernel fills at most `bytes`, and the descriptor is put back as it was.
    unsafe {
        let original = checked(call(SYS_FCNTL, [descriptor, DUPLICATE])).map(Open);
        let (Ok(original), Ok(memory)) = (original, checked(call(SYS_MEMFD_CREATE, [given(c"unbraid")])).map(Open))
        else {
            return (write(), Vec::new());
        };
        let flags = call(SYS_FCNTL, [descriptor, GET_FLAGS]) as usize;
        call(SYS_DUP2, [memory.0, descriptor]);
        let result = write();
        call(SYS_DUP2, [original.0, descriptor]);
        call(SYS_FCNTL, [descriptor, SET_FLAGS, flags]);
        let mut bytes = vec![0; call(SYS_LSEEK, [memory.0, 0, FROM_HERE]).max(0) as usize];
        call(SYS_PREAD, [memory.0, lent(&mut *bytes), bytes.len()]);
        (result, bytes)
    }
}
