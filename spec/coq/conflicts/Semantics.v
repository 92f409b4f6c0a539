(** What a trace does, as [spec/semantics.md] says, from any state and in both readings. *)

From Coq Require Import ZArith.
From Unbraid Require Export Table.

Inductive reading := Printed | Blocking.

(** * States *)

(** Each variable, thread, lock and signal has a cell, and so has each local of each thread. *)
Inductive cell := Cell (r : resource) | Local (t l : N).

Notation Global g := (Cell (Variables, g)).
Notation Thread t := (Cell (Threads, t)).

Inductive value :=
| Integer (k : Z)
| Initial (c : cell)
| Outcome (t : N) (n : nat) (o : op) (a : option N) (own seen : value) (tally : nat).

Record state := {
  gamma : cell -> value;
  (** L. [None] is the unnamed lock. *)
  holders : option N -> list N;
  (** W. *)
  watched : N -> bool;
  tc : N;
}.

Definition same_state (s s' : state) : Prop :=
  (forall c, gamma s c = gamma s' c) /\
  (forall m, holders s m = holders s' m) /\
  (forall g, watched s g = watched s' g) /\
  tc s = tc s'.

(** Both runs are refused, or they end in the same state. *)
Definition same_outcome (o o' : option state) : Prop :=
  match o, o' with
  | Some s, Some s' => same_state s s'
  | None, None => True
  | _, _ => False
  end.

Definition same_cell (c d : cell) : bool :=
  match c, d with
  | Cell r, Cell s => same_resource r s
  | Local t l, Local u k => (t =? u) && (l =? k)
  | _, _ => false
  end.

Definition same_operand (m n : option N) : bool :=
  match m, n with
  | Some m, Some n => m =? n
  | None, None => true
  | _, _ => false
  end.

Inductive assignment :=
| Store (c : cell) (v : value)
| Hold (lock : option N) (threads : list N)
| Watch (g : N).

Definition assign (a : assignment) (s : state) : state :=
  let (gamma, L, W, tc) := s in
  match a with
  | Store c v => Build_state (fun d => if same_cell d c then v else gamma d) L W tc
  | Hold m ts => Build_state gamma (fun n => if same_operand n m then ts else L n) W tc
  | Watch g => Build_state gamma L (fun h => (h =? g) || W h) tc
  end.

(** * Effects

    No reader yields an event that lacks an operand which it needs. Here it leaves the operand's
    part of the state alone. *)

Fixpoint without_first (t : N) (threads : list N) : list N :=
  match threads with
  | [] => []
  | u :: rest => if u =? t then rest else u :: without_first t rest
  end.

(** The rules for statements. [acq] and [rel] have the effects of l and u too. *)
Definition statement_effects (r : reading) (e : event) (s : state) : list assignment :=
  let t := thread e in
  match operation e, operand e with
  | Localize, Some g => [Store (Local t (local e)) (gamma s (Global g))]           (* r *)
  | Share, Some g => [Store (Global g) (gamma s (Local t (local e)))]              (* w *)
  | Require, m | Acq, (Some _ as m) => [Hold m (t :: holders s m)]                 (* l *)
  | Release, m | Rel, (Some _ as m) => [Hold m (without_first t (holders s m))]    (* u *)
  | Set1, Some g => if watched s g then [] else [Store (Global g) (Integer 1)]     (* sg *)
  | Set0, Some g =>
      match r with
      | Printed => [Watch g]                                                       (* wt *)
      | Blocking => [Store (Global g) (Integer 0)]                                 (* reset *)
      end
  | _, _ => []
  end.

(** Whether [e]'s tally counts an earlier [d]. An [Exit] counts every STD event. Any other counts
    the announcements of its operand, such as arrivals and sends, unless it is one itself. *)
Definition tallies (e d : event) : bool :=
  if is_exit e then negb (is_statement (operation d)) else
  match row (operation e), operand e, row (operation d), operand d with
  | Some (kind, m), Some name, Some (kind', Announce), Some name' =>
      same_resource (kind, name) (kind', name') && negb (commutes m Announce)
  | _, _, _, _ => false
  end.

(** Rules observe and update, for the [n]th event of a thread. Its [row] gives its cell and rule. *)
Definition std_effects (n tally : nat) (e : event) (s : state) : list assignment :=
  let own := Thread (thread e) in
  let outcome c := Outcome (thread e) n (operation e) (operand e) (gamma s own) (gamma s c) tally in
  match row (operation e), operand e with
  | Some (kind, (Observe | Announce)), Some name => [Store own (outcome (Cell (kind, name)))]
  | Some (kind, Exclusive), Some name => let c := Cell (kind, name) in [Store own (outcome c); Store c (outcome c)]
  | _, _ => [Store own (outcome own)]
  end.

(** The past is the events executed so far. Nothing depends on their order. *)
Definition effects (r : reading) (past : list placed) (e : event) (s : state) : list assignment :=
  let n := S (length (of_thread (thread e) (map what past))) in
  let tally := length (filter (tallies e) (map what past)) in
  statement_effects r e s ++ if is_statement (operation e) then [] else std_effects n tally e s.

Definition ticks (r : reading) (e : event) : N :=
  match r, operation e with
  | Printed, (Set0 | Set1) => 0
  | _, _ => 1
  end.

Definition execute (r : reading) (past : list placed) (e : event) (s : state) : state :=
  let s' := fold_right assign s (effects r past e s) in
  Build_state (gamma s') (holders s') (watched s') (tc s + ticks r e).

(** * Premises of the blocking reading *)

Definition forks (u : N) (e : event) : bool :=
  match operation e with Fork | Duplicate => same_operand (operand e) (Some u) | _ => false end.

Definition sends (g : N) (e : event) : bool :=
  match operation e with Snd => same_operand (operand e) (Some g) | _ => false end.

Definition completes (p : placed) : bool :=
  match operation p with End => true | _ => is_last p end.

Section Premises.
  Variables (whole : trace) (past : list placed).

  Definition alive (e : event) : bool :=
    is_statement (operation e) || negb (existsb (fun p : placed => is_exit p) past).

  Definition started (u : N) : bool :=
    existsb (fun p : placed => forks u p) past || negb (existsb (forks u) whole).

  Definition sent (g : N) : bool :=
    existsb (fun p : placed => sends g p) past || negb (existsb (sends g) whole).

  Definition completed (u : N) : bool :=
    existsb (fun p : placed => (thread p =? u) && completes p) past || negb (has_thread u whole).

  (** A file is in one language. In a trace that mixes them, only a statement ends this wait. *)
  Definition another_completed (t : N) : bool :=
    existsb (fun p : placed => negb (thread p =? t) && (is_statement (operation p) && completes p)) past.

  Definition enabled (e : event) (s : state) : bool :=
    alive e &&                                                                          (* alive *)
    match operation e with BeginMarker => true | _ => started (thread e) end &&         (* started *)
    match operation e, operand e with
    | Require, m | (Acq | Racq), (Some _ as m) =>
        forallb (N.eqb (thread e)) (holders s m)                                        (* free *)
    | (Initiate | Join), Some u => completed u                                          (* completed *)
    | Initiate, None => another_completed (thread e)                                    (* any-completed *)
    | Set0, Some g => match gamma s (Global g) with Integer 1 => true | _ => false end  (* one *)
    | Rcv, Some g => sent g                                                             (* sent *)
    | _, _ => true
    end.
End Premises.

(** * Runs *)

Definition refused (r : reading) (whole : trace) (past : list placed) (e : event) (s : state) : bool :=
  match r with Printed => false | Blocking => negb (enabled whole past e s) end.

Fixpoint run_after (r : reading) (whole : trace) (past : list placed) (s : state) (future : list placed)
    : option state :=
  match future with
  | [] => Some s
  | p :: rest =>
      if refused r whole past p s then None else run_after r whole (p :: past) (execute r past p s) rest
  end.

(** Rule tr. [None] if an event is refused. *)
Definition run (r : reading) (start : state) (t : trace) : option state := run_after r t [] start (place t).

Fixpoint effects_after (r : reading) (past : list placed) (s : state) (future : list placed) : list (list assignment) :=
  match future with
  | [] => []
  | p :: rest => effects r past p s :: effects_after r (p :: past) (execute r past p s) rest
  end.

(** What each event assigns in a run, whether or not one is refused. The values hold all that it read. *)
Definition effects_of (r : reading) (start : state) (t : trace) : list (list assignment) :=
  effects_after r [] start (place t).

Definition symbolic_start : state := Build_state Initial (fun _ => []) (fun _ => false) 0.
