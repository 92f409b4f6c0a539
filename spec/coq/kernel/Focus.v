(** Rule focus of [spec/rules.md], around [check]. It is extracted to OCaml as it stands. *)

From Coq Require Import FMapPositive.
From Unbraid Require Export Check.

(** A number for some threads. *)
Definition by_thread := PositiveMap.t N.

Definition lookup (m : by_thread) (u : N) : option N := PositiveMap.find (N.succ_pos u) m.

Definition with_number (m : by_thread) (u n : N) : by_thread := PositiveMap.add (N.succ_pos u) n m.

(** * The kept events *)

Fixpoint quotas (u : N) (counts : list N) : by_thread :=
  match counts with
  | [] => PositiveMap.empty N
  | n :: later => with_number (quotas (N.succ u) later) u n
  end.

(** Each thread's first events, up to its quota, and the others. *)
Fixpoint divide (quota : by_thread) (l : list placed) : list placed * list placed :=
  match l with
  | [] => ([], [])
  | p :: later =>
      match lookup quota (thread p) with
      | Some (Npos n) =>
          let (kept, dropped) := divide (with_number quota (thread p) (Pos.pred_N n)) later in (p :: kept, dropped)
      | _ => let (kept, dropped) := divide quota later in (kept, p :: dropped)
      end
  end.

Definition kept_events (input : trace) (f : focus) : list placed := fst (divide (quotas 0 (kept_counts f)) (place input)).

(** Whether some of [l]'s events have these numbers, in this order. *)
Fixpoint among (wanted : list N) (l : list placed) : bool :=
  match wanted, l with
  | [], _ => true
  | _, [] => false
  | n :: others, p :: later => among (if number p =? n then others else wanted) later
  end.

(** * The kept events as a trace of their own *)

(** Threads, numbered from 0 in the order of their first events. *)
Record roll := { enrolled : N; roll_numbers : by_thread }.

Definition enrol (r : roll) (e : event) : roll :=
  match lookup (roll_numbers r) (thread e) with
  | Some _ => r
  | None => {| enrolled := enrolled r + 1; roll_numbers := with_number (roll_numbers r) (thread e) (enrolled r) |}
  end.

Definition roll_of (t : trace) : roll := fold_left enrol t {| enrolled := 0; roll_numbers := PositiveMap.empty N |}.

(** A thread without events comes after all those that have some. *)
Definition renumber (r : roll) (u : N) : N :=
  match lookup (roll_numbers r) u with Some n => n | None => enrolled r + u end.

(** The same event under other thread numbers. What a fork or a join refers to depends on the names of
    the threads that have events, so the reader says it anew, as the [target] of the event's label. *)
Definition anew (rename target : N -> N) (e : event) : event :=
  {| thread := rename (thread e); operation := operation e; local := local e; label := label e;
     operand :=
       match row (operation e), operand e with
       | Some (Threads, _), Some _ => Some (rename (target (label e)))
       | _, other => other
       end |}.

(** * The rule *)

Definition size {A} (l : list A) : N := N.of_nat (length l).

(** Premise 4 is checked in two halves: the kept events can all come first, and in the output's order.
    Both use the input's footprints. *)
Definition focused_verdict (target : N -> N) (input output : trace) (f : focus) (p : proof) : option verdict :=
  let events := place input in
  let (kept, dropped) := divide (quotas 0 (kept_counts f)) events in
  let in_part := map (anew (renumber (roll_of (map what kept))) target) in
  let? v := verdict_of (in_part (map what kept)) (in_part output) p in
  let? order := reorder (map (fun e => (thread e, 1)) output) kept in
  provided
    ((size (kept_counts f) =? enrolled (roll_of input))
     && (fold_left N.add (kept_counts f) 0 =? size kept)
     && (0 <? size (chosen f))
     && among (chosen f) kept
     && keeps_phases identity events (kept ++ dropped)
     && ends_in order output)
    {| before := switches input; after := after v; bound := bound v |}.

(** The premises of rule focus that come before the limits and the proof. *)
Definition well_focused (ver : version) (input : trace) (f : focus) : bool :=
  let kept := kept_events input f in
  (size (kept_counts f) =? enrolled (roll_of input)) && (fold_left N.add (kept_counts f) 0 =? size kept)
  && (0 <? size (chosen f)) && among (chosen f) kept.

(** Only version 1 asks for a [target]: the thread that a fork or a join with this label means in the kept part. *)
Definition check_focused (ver : version) (target : N -> N) (input output : trace) (f : focus) (p : proof) : outcome :=
  match focused_verdict target input output f p with Some v => Verified v | None => Rejected AtKeptEvents FocusRule end.
