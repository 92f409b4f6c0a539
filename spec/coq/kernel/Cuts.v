(** Cuts, kept so that no operation has to visit every thread. *)

From Unbraid Require Export Maps Table.

(** A cut's part in one thread: it holds the events of [owner] numbered below [limit]. The others
    take at least [runs_left] runs. *)
Record mark := { owner : N; limit : N; runs_left : N }.

(** [least] is the sum of the marks' [runs_left].

    The cuts of a layer differ in few threads, since all descend from the cut of the latest layer that had only one, or
    else from the empty cut. [rebased] says which, and [recent] has the marks that were set since. *)
Record cut := { marks : nmap mark; least : N; rebased : bool; recent : nmap mark }.

Definition mark_of (c : cut) (t : N) : mark := entry_or {| owner := t; limit := 0; runs_left := 0 |} (marks c) t.

Definition lacks (c : cut) (e : placed) : bool := limit (mark_of c (thread e)) <=? number e.

Definition set_mark (c : cut) (m : mark) : cut :=
  {| marks := enter (owner m) m (marks c);
     least := least c + runs_left m - runs_left (mark_of c (owner m));
     rebased := rebased c;
     recent := enter (owner m) m (recent c) |}.

Definition forget_recent (is_base : bool) (c : cut) : cut :=
  {| marks := marks c; least := least c; rebased := is_base; recent := no_entries |}.

(** The cut that holds nothing, where each of [threads] takes [runs_in] runs. *)
Definition empty_cut (runs_in : N -> N) (threads : list N) : cut :=
  forget_recent false
    (fold_left (fun c t => set_mark c {| owner := t; limit := 0; runs_left := runs_in t |}) threads
       {| marks := no_entries; least := 0; rebased := false; recent := no_entries |}).

(** For the only cut of a layer. *)
Definition rebase (c : cut) : cut := forget_recent true c.

Definition raise (c : cut) (m : mark) : cut := if limit (mark_of c (owner m)) <? limit m then set_mark c m else c.

Definition catch_up (c d : cut) : cut := fold_left raise (values (recent d)) c.

(** The pointwise maximum. The cut with the later ancestor lacks only the other's recent marks. *)
Definition join (c d : cut) : cut := if rebased c then catch_up c d else catch_up d c.
