(** What a fork or a join refers to depends on which threads have events, so it is settled after reading. *)

From Unbraid Require Export Faithful Reader.

(** * Two numbers in one *)

Fixpoint tag (p q : positive) : positive :=
  match p with 1 => q~0 | p~0 => (tag p q)~0~1 | p~1 => (tag p q)~1~1 end%positive.

Fixpoint untag (tagged : positive) : positive :=
  match tagged with q~0 => q | rest~0~1 | rest~1~1 => untag rest | _ => 1 end%positive.

Definition paired (m n : N) : N := Npos (tag (N.succ_pos m) (N.succ_pos n)).

Definition second_of (pair : N) : N := match pair with Npos p => Pos.pred_N (untag p) | 0 => 0 end.

(** * Numbers for all names *)

(** It only makes the numbering total: every name that the checker asks about is in a table. *)
Definition as_number (name : text) : N := fold_right (fun b => paired (Byte.to_N b)) 0 name.

Definition name_number (table : names) : text -> N := number_or as_number table.

(** A target that is no thread comes after all the threads. *)
Definition thread_number (s : symbols) : text -> N := number_or (name_number (operands s)) (threads s).

(** * Sets of threads *)

Record crew := { crew_size : N; members : nmap unit }.

Definition is_member (c : crew) (u : N) : bool := has_entry (members c) u.

Definition nobody : crew := {| crew_size := 0; members := no_entries |}.

Definition recruit (c : crew) (u : N) : crew :=
  if is_member c u then c else {| crew_size := N.succ (crew_size c); members := enter u tt (members c) |}.

Definition crew_of {A} (events : list (item A)) : crew :=
  fold_left (fun c e => recruit c (thread (its_event e))) events nobody.

(** * Targets *)

Section Targets.
  Context (s : symbols) (with_events : crew).

  Definition has_events (who : text) : bool :=
    match look_up who (numbers (threads s)) with Some u => is_member with_events u | None => false end.

  (** The thread that the operand with this number refers to. *)
  Definition target_number (as_written : N) : N :=
    thread_number s (target has_events (spelling (operands s) as_written)).

  (** The label keeps how the target was written, so that [fork(2)] and [fork(T2)] stay different events. *)
  Definition resolve (e : event) : event :=
    match operand e with
    | Some as_written =>
        if names_thread (operation e) then
          {| thread := thread e; operation := operation e; operand := Some (target_number as_written);
             local := local e; label := paired (label e) as_written |}
        else e
    | None => e
    end.

  Definition resolved {A} (latest_first : list (item A)) : trace :=
    fold_left (fun later e => resolve (its_event e) :: later) latest_first [].

  (** The target of a fork or a join that has been resolved, perhaps among other threads. *)
  Definition target_of_label (label : N) : N := target_number (second_of label).
End Targets.
