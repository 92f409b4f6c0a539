(** The canonical encoding of [spec/language.md], which certificates hash. No theorem rests on it. *)

From Unbraid Require Export Symbols.

Definition code (o : op) : byte :=
  match o with
  | Read => x00 | Write => x01 | Acq => x02 | Rel => x03 | Req => x04 | Fork => x05 | Join => x06 | Wait => x07
  | Notify => x08 | NotifyAll => x09 | Snd => x0a | Rcv => x0b | BeginMarker => x0c | EndMarker => x0d | Branch => x0e
  | Localize => x0f | Share => x10 | Require => x11 | Release => x12 | Duplicate => x13 | Initiate => x14
  | Ready => x15 | End => x16 | Set1 => x17 | Set0 => x18
  | Racq => x19 | Rrel => x1a | Busy => x1b | Wake => x1c | Timeout => x1d | Probe => x1e | Arrive => x1f
  | Depart => x20 | Fail => x21 | Exit => x22
  | Send => x23 | Post => x24 | Recv => x25 | Sent => x26 | Peek => x27 | Answer => x28
  | AtomicRead => x29 | AtomicWrite => x2a | Update => x2b | PartialWrite => x2c | Free => x2d | Spurious => x2e
  end.

(** * Words *)

(** The lowest byte comes first. *)
Inductive word := Word (b0 b1 b2 b3 : byte).

Definition word_of (n : N) : word :=
  let at_bit bit := match Byte.of_N (N.land (N.shiftr n bit) 255) with Some b => b | None => x00 end in
  Word (at_bit 0) (at_bit 8) (at_bit 16) (at_bit 24).

Definition absent : word := Word xff xff xff xff.

Definition put (w : word) (rest : text) : text := let (b0, b1, b2, b3) := w in b0 :: b1 :: b2 :: b3 :: rest.

(** 256 × the thread's number + the operation's code. *)
Definition with_code (o : op) (who : word) : word := let (b0, b1, b2, _) := who in Word (code o) b0 b1 b2.

(** * Names that are not numbered *)

Definition unless_absent (name : text) : option word := if is_empty name then Some absent else None.

(** [0], or one to nine digits that don't start with [0]. *)
Definition is_numeral (name : text) : bool :=
  is_empty (skipn 9 name) && forallb (between "0" "9") name && (same_text name "0" || negb (starts_with "0" name)).

Definition unless_numeral (name : text) : option word :=
  if is_empty name then Some absent
  else if is_numeral name then Some (word_of (2 ^ 31 + fold_left (fun n b => 10 * n + (Byte.to_N b - 48)) name 0))
  else None.

(** * Numbering by first use *)

(** The two traces share the reader's numbers, and each has its own here. *)
Record column := { words : nmap word; next_number : N; listed : list text }.

Definition no_words : column := {| words := no_entries; next_number := 0; listed := [] |}.

Definition word_for (unnumbered : text -> option word) (table : names) (n : N) (c : column) : word * column :=
  match entry (words c) n with
  | Some w => (w, c)
  | None =>
      let name := spelling table n in
      match unnumbered name with
      | Some w => (w, {| words := enter n w (words c); next_number := next_number c; listed := listed c |})
      | None =>
          let w := word_of (next_number c) in
          (w, {| words := enter n w (words c); next_number := N.succ (next_number c);
                 listed := name :: listed c |})
      end
  end.

(** * The encoding *)

Record columns := { thread_column : column; operand_column : column; location_column : column }.

Definition no_columns : columns :=
  {| thread_column := no_words; operand_column := no_words; location_column := no_words |}.

(** Part 1. *)
Definition encode_count (events : N) : text := put (word_of events) [].

(** One event of part 2. *)
Definition encode_event (s : symbols) (e : event) (so_far : columns) : text * columns :=
  let (ts, os, ls) := so_far in
  let operand_word := word_for unless_absent (operands s) in
  let (who, ts) := word_for unless_absent (threads s) (thread e) ts in
  let (what, os) := match operand e with Some n => operand_word n os | None => (absent, os) end in
  let (its_local, os) := operand_word (local e) os in
  let (place, ls) := word_for unless_numeral (locations s) (label e) ls in
  let detail := if is_statement (operation e) then its_local else place in
  (put (with_code (operation e) who) (put what (put detail [])),
   {| thread_column := ts; operand_column := os; location_column := ls |}).

(** Part 3, as pieces that [pack] has made. *)
Definition encode_names {A} (pack : text -> A) (all : columns) : list A :=
  let line_feed := pack [x0a] in
  let before c later := fold_left (fun later name => pack name :: line_feed :: later) (listed c) later in
  before (thread_column all) (before (operand_column all) (before (location_column all) [])).
