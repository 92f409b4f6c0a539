//! What the recorder's names say, and the order in which names are listed.

use std::cmp::Ordering;

use super::{Cluster, Role};

/// `P1`, of a thread named `P1.T0` or just `P1`.
pub(super) fn process(thread: &str) -> Option<&str> {
    let process = thread.split('.').next()?;
    process.strip_prefix('P').filter(|rank| !rank.is_empty() && rank.bytes().all(|byte| byte.is_ascii_digit()))?;
    Some(process)
}

/// The cluster of a collective call named like `world/3:Bcast@P0`, and the thread's role in it.
pub(super) fn collective(name: &str, thread: &str) -> (Cluster, Role) {
    let rooted = name.rsplit_once('@').and_then(|(rest, root)| Some((rest.rsplit_once(':')?.1, root)));
    match rooted.map(|(call, root)| (call, root == process(thread).unwrap_or(thread))) {
        Some(("Bcast" | "Scatter" | "Scatterv" | "Ibcast" | "Iscatter" | "Iscatterv", is_root)) => {
            (Cluster::OneToAll, if is_root { Role::Sender } else { Role::Receiver })
        }
        Some(("Gather" | "Gatherv" | "Reduce" | "Igather" | "Igatherv" | "Ireduce", is_root)) => {
            (Cluster::AllToOne, if is_root { Role::Receiver } else { Role::Sender })
        }
        _ => (Cluster::AllToAll, Role::Both),
    }
}

/// A total order in which `P2` comes before `P10`. Only equal texts tie.
pub(super) fn natural(a: &str, b: &str) -> Ordering {
    fn pieces(text: &str) -> impl Iterator<Item = (usize, &[u8])> {
        let pieces = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        pieces.map(|piece| (if piece[0].is_ascii_digit() { piece.len() } else { 0 }, piece))
    }
    if a == b { Ordering::Equal } else { pieces(a).cmp(pieces(b)) }
}
