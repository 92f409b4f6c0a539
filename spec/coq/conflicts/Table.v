(** The conflict table of [spec/rules.md], and the equivalence that it gives. *)

From Unbraid Require Export Conflict Event.
Open Scope N_scope.

(** An event of the input, with its number and whether it is its thread's first and last. *)
Record placed := { number : N; is_first : bool; is_last : bool; what :> event }.

(** [past] is in reverse. *)
Fixpoint place_after (past : trace) (n : N) (t : trace) : list placed :=
  match t with
  | [] => []
  | e :: future =>
      {| number := n; what := e;
         is_first := negb (has_thread (thread e) past);
         is_last := negb (has_thread (thread e) future) |}
      :: place_after (e :: past) (n + 1) future
  end.

Definition place (t : trace) : list placed := place_after [] 0 t.

(** How an operation uses its operand. *)
Definition row (o : op) : option (space * mode) :=
  match o with
  | Read | AtomicRead | Localize => Some (Variables, Observe)
  | Write | AtomicWrite | Update | PartialWrite | Free | Share | Set0 | Set1 => Some (Variables, Exclusive)
  | Acq | Rel | Busy | Require | Release => Some (Locks, Exclusive)
  | Wait | Wake | Timeout | Spurious | Notify | NotifyAll => Some (Locks, Exclusive)
  | Racq | Rrel => Some (Locks, Observe)
  | Fork | Duplicate => Some (Threads, Exclusive)
  | Join | Initiate => Some (Threads, Observe)
  | Snd | Rcv | Probe => Some (Signals, Exclusive)
  | Arrive | Send | Post => Some (Signals, Announce)
  | Depart | Recv | Sent | Peek => Some (Signals, Observe)
  | Req | BeginMarker | EndMarker | Branch | Fail | Exit | Answer | Ready | End => None
  end.

Definition operand_uses (e : event) : list use :=
  match row (operation e), operand e with
  | Some (s, m), Some name => [((s, name), m)]
  | _, _ => []
  end.

(** A statement without its operand could mean any lock, any new thread or any completed one. *)
Definition unnamed_uses (e : event) : list use :=
  match operation e, operand e with
  | (Require | Release), None => [((AnyLock, 0), Exclusive)]
  | (Require | Release), Some _ => [((AnyLock, 0), Observe)]
  | Duplicate, None => [((Births, 0), Announce)]
  | Ready, _ => [((Births, 0), Observe)]
  | End, _ => [((Completions, 0), Announce)]
  | Initiate, None => [((Completions, 0), Observe)]
  | _, _ => []
  end.

Definition is_exit (e : event) : bool := match operation e with Exit => true | _ => false end.

(** Every STD event needs the process, which [Exit] ends. *)
Definition process_uses (e : event) : list use :=
  if is_statement (operation e) then [] else [((Process, 0), if is_exit e then Exclusive else Observe)].

Definition boundary_uses (p : placed) : list use :=
  if is_statement (operation p) then
    (if is_first p then [((Births, 0), Observe)] else []) ++
    (if is_last p then [((Completions, 0), Announce)] else [])
  else [].

#[export] Instance table : Footprints placed := fun p =>
  ((Threads, thread p), Exclusive) :: operand_uses p ++ unnamed_uses p ++ process_uses p ++ boundary_uses p.

(** [output] is what swaps of independent neighbours can make of [input]. *)
Definition equivalent (input output : trace) : Prop :=
  exists order, reaches (place input) order /\ map what order = output.
