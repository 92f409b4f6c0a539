//! Definition 2: sets of pairs of events, given by patterns.

use unbraid_lang::{Op, Target, Trace};

/// What a name stands for. Names of different kinds are never equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Space {
    Thread,
    Variable,
    Lock,
    Signal,
    Local,
    /// The free text of a marker, such as `exit(1)`.
    Label,
}

/// What the operation's operand is, if it can have one.
pub(crate) fn space(op: Op) -> Option<Space> {
    use Op::*;
    Some(match op {
        Ready | End => return None,
        Read | Write | Localize | Share | Set0 | Set1 => Space::Variable,
        AtomicRead | AtomicWrite | Update | PartialWrite | Free => Space::Variable,
        Fork | Join | Duplicate | Initiate => Space::Thread,
        Acq | Rel | Req | Racq | Rrel | Busy | Require | Release => Space::Lock,
        Wait | Wake | Timeout | Spurious | Notify | NotifyAll => Space::Lock,
        Snd | Rcv | Probe | Arrive | Depart | Send | Post | Recv | Sent | Peek => Space::Signal,
        _ => Space::Label,
    })
}

pub(crate) fn may_be_bare(op: Op) -> bool {
    use Op::*;
    matches!(op, Ready | End | Require | Release | Duplicate | Initiate | BeginMarker | EndMarker | Branch)
}

/// A set of operations.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ops(u64);

impl Ops {
    pub(super) fn has(self, op: Op) -> bool {
        self.0 >> op as u32 & 1 == 1
    }

    pub(super) fn with(self, op: Op) -> Ops {
        Ops(self.0 | 1 << op as u32)
    }

    pub(super) fn iter(self) -> impl Iterator<Item = Op> {
        Op::ALL.iter().copied().filter(move |&op| self.has(op))
    }
}

impl FromIterator<Op> for Ops {
    fn from_iter<I: IntoIterator<Item = Op>>(ops: I) -> Ops {
        ops.into_iter().fold(Ops::default(), Ops::with)
    }
}

/// What one event of a pair must be, whatever the other is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pattern {
    pub(super) ops: Ops,
    pub(super) is_first: bool,
    pub(super) is_last: bool,
    /// `None` if it may have an operand or lack one.
    pub(super) has_operand: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Thread,
    Operand,
    Local,
}

/// A field of the pair's earlier event, which is side 0, or of its later one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub(super) side: usize,
    pub(super) field: Field,
}

/// Two places hold the same name, or different ones. A place that holds none could mean either.
#[derive(Clone, Copy, Debug)]
pub(super) struct Constraint {
    pub(super) places: [Place; 2],
    pub(super) equal: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Pair {
    /// The index of its set.
    pub(super) set: usize,
    pub(super) patterns: [Pattern; 2],
    pub(super) constraints: Vec<Constraint>,
}

impl Pair {
    pub(super) fn mirrored(&self) -> Pair {
        let mut mirrored = self.clone();
        mirrored.patterns.reverse();
        mirrored.constraints.iter_mut().flat_map(|constraint| &mut constraint.places).for_each(|place| place.side ^= 1);
        mirrored
    }

    /// Whether events with the right operations match.
    fn matches(&self, trace: &Trace, indices: [usize; 2]) -> bool {
        let fits = |(pattern, index): (&Pattern, usize)| {
            let event = trace.events()[index];
            pattern.has_operand.is_none_or(|wanted| wanted == event.operand().is_some())
                && (!pattern.is_first || trace.first_of(event.thread()) == index)
                && (!pattern.is_last || trace.completes(index))
        };
        let met = |Constraint { places, equal }: &Constraint| {
            let [ours, theirs] = places.map(|place| name_at(trace, indices[place.side], place.field));
            ours.zip(theirs).is_none_or(|(ours, theirs)| (ours == theirs) == *equal)
        };
        self.constraints.iter().all(met) && self.patterns.iter().zip(indices).all(fits)
    }
}

/// A name's kind and number. The threads without events are numbered after those with some.
fn name_at(trace: &Trace, index: usize, field: Field) -> Option<(Space, usize)> {
    let event = trace.events()[index];
    Some(match (field, space(event.op())) {
        (Field::Thread, _) => (Space::Thread, event.thread().index()),
        (Field::Local, _) => (Space::Local, event.local()?.index()),
        (Field::Operand, Some(Space::Thread)) => match trace.target_in_whole(event)? {
            Target::Thread(thread) => (Space::Thread, thread.index()),
            Target::Absent(name) => (Space::Thread, trace.thread_count() + name.index()),
        },
        (Field::Operand, space) => (space?, event.operand()?.index()),
    })
}

/// The union of some named sets.
#[derive(Clone, Debug)]
pub(super) struct Relation {
    names: Vec<String>,
    pairs: Vec<Pair>,
    /// For each two operations, the indices of the pairs that they could match.
    candidates: Vec<Vec<u16>>,
    most_candidates: usize,
}

fn cell(first: Op, second: Op) -> usize {
    first as usize * Op::ALL.len() + second as usize
}

impl Relation {
    pub(super) fn new(names: Vec<String>, pairs: Vec<Pair>) -> Relation {
        let mut candidates = vec![Vec::new(); Op::ALL.len().pow(2)];
        for (index, Pair { patterns: [first, second], .. }) in (0..).zip(&pairs) {
            for first in first.ops.iter() {
                second.ops.iter().for_each(|second| candidates[cell(first, second)].push(index));
            }
        }
        let cost = |indices: &Vec<u16>| indices.iter().map(|&at| pairs[usize::from(at)].constraints.len().max(1)).sum();
        let most_candidates = candidates.iter().map(cost).max().unwrap_or(0);
        Relation { names, pairs, candidates, most_candidates }
    }

    pub(super) fn keeping(&self, is_kept: impl Fn(&str) -> bool) -> Relation {
        let kept = self.pairs.iter().filter(|pair| is_kept(&self.names[pair.set]));
        Relation::new(self.names.clone(), kept.cloned().collect())
    }

    pub(super) fn names(&self) -> &[String] {
        &self.names
    }

    /// The most patterns and constraints that one pair of events is tried against.
    pub(super) fn most_candidates(&self) -> usize {
        self.most_candidates
    }

    /// The index of the first set that counts and has the pair.
    pub(super) fn set_with(
        &self,
        trace: &Trace,
        first: usize,
        second: usize,
        counts: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let candidates = &self.candidates[cell(trace.events()[first].op(), trace.events()[second].op())];
        let mut pairs = candidates.iter().map(|&index| &self.pairs[usize::from(index)]);
        pairs.find(|pair| pair.matches(trace, [first, second]) && counts(pair.set)).map(|pair| pair.set)
    }
}
