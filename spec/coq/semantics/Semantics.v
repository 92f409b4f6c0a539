(** What each operation does, and when it cannot run, as [spec/semantics.md] says.

    This is what the conflict table is held against, so it knows nothing of conflicts. The build compiles this
    folder where no other can be seen. *)

From Unbraid.semantics Require Export State.

(** [Printed] refuses nothing. [Blocking] refuses an event that has to wait, and bears with what recorders leave
    out. [Strict] also refuses whatever else the object would not allow. *)
Inductive reading := Printed | Blocking | Strict.

Fixpoint without_first (t : N) (threads : list N) : list N :=
  match threads with
  | [] => []
  | u :: rest => if u =? t then rest else u :: without_first t rest
  end.

Definition positive_count (k : Z) : bool := (0 <? k)%Z.

Section Event.
  Variables (r : reading) (e : event) (s : state).

  Local Notation t := (thread e).
  Local Notation any c := (positive_count (count s c)).
  Local Notation no c := (negb (any c)).
  Local Notation among q := (existsb (N.eqb t) (listed s q)).
  Local Notation leave q := (Enlist q (without_first t (listed s q))).
  Local Notation one_fewer c := (Raise c (-1)).

  (** * Effects

      No reader yields an event that lacks an operand which it needs. Such an event touches no object. *)

  (** What an STD event finds out, beyond that it could run. What a [PartialWrite] stores has the rest of the old
      value in it, so it counts as finding that out. *)
  Definition learnt : value :=
    match operation e, operand e with
    | (Read | AtomicRead | Update | PartialWrite), Some x => stored s (Global x)
    | (Fork | Join), Some u => stored s (Mind u)
    | Probe, Some g => Integer (count s (Tokens g))
    | _, _ => Integer 0
    end.

  Definition outcome : value := Outcome t (operation e) (operand e) (stored s (Mind t)) learnt.

  (** The [n] longest waiters are notified. *)
  Definition notify (c : N) (n : nat) : list change :=
    [Enlist (Waiters c) (skipn n (listed s (Waiters c)));
     Enlist (Notified c) (listed s (Notified c) ++ firstn n (listed s (Waiters c)))].

  Definition on_object : list change :=
    match operation e, operand e with
    (* Memory. The last four are the paper's rules r, w, sg and wt. *)
    | (Write | AtomicWrite | Update | PartialWrite | Free), Some x => [Store (Global x) outcome]
    | Localize, Some g => [Store (Local t (local e)) (stored s (Global g))]
    | Share, Some g => [Store (Global g) (stored s (Local t (local e)))]
    | Set1, Some g => if any (Watched g) then [] else [Store (Global g) (Integer 1)]
    | Set0, Some g => match r with Printed => [Assign (Watched g) 1] | _ => [Store (Global g) (Integer 0)] end
    (* Locks. The first two are the paper's rules l and u. *)
    | Require, m | Acq, (Some _ as m) => [Enlist (Holders m) (t :: listed s (Holders m))]
    | Release, m | Rel, (Some _ as m) => [leave (Holders m)]
    | Racq, Some m => [Raise (Read_holds m t) 1; Raise (All_read_holds m) 1]
    | Rrel, Some m => [one_fewer (Read_holds m t); one_fewer (All_read_holds m)]
    (* Conditions. A trace logs the release and the acquisition around a wait as events of their own. *)
    | Wait, Some c => [Enlist (Waiters c) (listed s (Waiters c) ++ [t])]
    | Notify, Some c => notify c 1
    | NotifyAll, Some c => notify c (length (listed s (Waiters c)))
    | Wake, Some c => [leave (Notified c)]
    | (Timeout | Spurious), Some c => [leave (Waiters c)]
    (* Semaphores. *)
    | Snd, Some g => [Raise (Tokens g) 1; Assign (Unsignalled g) 0]
    | Rcv, Some g => [one_fewer (Tokens g)]
    (* Barriers. A name stands for one round. *)
    | Arrive, Some b => [one_fewer (Absent b); Raise (Inside b t) 1]
    | Depart, Some b => [one_fewer (Inside b t)]
    (* Messages. A name stands for one message. *)
    | Send, Some m => [Raise (Sends m) 1]
    | Post, Some m => [Raise (Posts m) 1; one_fewer (Unposted m)]
    (* Threads and the process. A child knows what its parent knew. *)
    | Fork, Some u => [Assign (Unborn u) 0; Store (Mind u) outcome]
    | Duplicate, Some u => [Assign (Unborn u) 0]
    | Exit, _ => [Assign Exited 1]
    | _, _ => []
    end.

  Definition is_final : bool := (count s (Remaining t) =? 1)%Z.

  Definition completes : bool := match operation e with End => true | _ => is_final end.

  (** Every event is one that its thread no longer has to run. An STD event's thread remembers it. *)
  Definition on_thread : list change :=
    one_fewer (Remaining t) ::
    if is_statement (operation e)
    then if completes then [Raise (Completions_of t) 1; Raise All_completions 1] else []
    else [Store (Mind t) outcome].

  Definition ticks : Z := match r, operation e with Printed, (Set0 | Set1) => 0 | _, _ => 1 end.

  Definition effects : list change := Raise Steps ticks :: on_thread ++ on_object.

  Definition execute : state := make_all effects s.

  (** * Premises, each under its name in [spec/semantics.md] *)

  Definition no_other_holder (m : option N) : bool := forallb (N.eqb t) (listed s (Holders m)).

  Definition no_other_reader (m : N) : bool := (count s (All_read_holds m) <=? count s (Read_holds m t))%Z.

  Definition need_not_wait : bool :=
    (is_statement (operation e) || no Exited) &&                                               (* alive *)
    match operation e with BeginMarker => true | _ => no (Unborn t) end &&                     (* started *)
    match operation e, operand e with
    | Require, m | (Acq | Racq), (Some _ as m) => no_other_holder m                            (* free *)
    | (Initiate | Join), Some u => no (Remaining u) || any (Completions_of u)                  (* completed *)
    | Initiate, None => (count s (Completions_of t) <? count s All_completions)%Z              (* any-completed *)
    | Set0, Some g => match stored s (Global g) with Integer 1 => true | _ => false end        (* one *)
    | Rcv, Some g => no (Unsignalled g)                                                        (* sent *)
    | _, _ => true
    end.

  (** A condition that is also a lock is a monitor, and only its holder may use it. *)
  Definition in_monitor (c : N) : bool := no_other_holder (Some c) && no_other_reader c.

  Definition object_allows : bool :=
    match operation e, operand e with
    | Acq, Some m => no_other_reader m                                                         (* unread *)
    | Release, m | Rel, (Some _ as m) => among (Holders m)                                     (* held *)
    | Rrel, Some m => any (Read_holds m t)                                                     (* held *)
    | Busy, Some m =>                                                                          (* taken *)
        match listed s (Holders (Some m)) with [] => any (All_read_holds m) | _ => true end
    | (Wait | Notify | NotifyAll), Some c => in_monitor c                                      (* monitor *)
    | Wake, Some c => in_monitor c && among (Notified c)                                       (* notified *)
    | (Timeout | Spurious), Some c => in_monitor c && among (Waiters c)                        (* waiting *)
    | Rcv, Some g => any (Tokens g)                                                            (* token *)
    | Depart, Some b => any (Inside b t) && no (Absent b)                                      (* inside, full *)
    | Recv, Some m => any (Sends m) && no (Unposted m)                                         (* message, posted *)
    | Sent, Some m => any (Sends m) && any (Posts m)                                           (* message, posted *)
    | Peek, Some m => any (Sends m) && no (Posts m)                                            (* message, unclaimed *)
    | (Fork | Duplicate), Some u => any (Unborn u)                                             (* unborn *)
    | (Join | Initiate), Some u => no (Unborn u)                                               (* born *)
    | _, _ => true
    end.

  Definition enabled : bool :=
    match r with
    | Printed => true
    | Blocking => need_not_wait
    | Strict => need_not_wait && object_allows
    end.
End Event.

(** * Runs *)

(** [None] if an event is refused. *)
Fixpoint run_from (r : reading) (s : state) (t : trace) : option state :=
  match t with
  | [] => Some s
  | e :: later => if enabled r e s then run_from r (execute r e s) later else None
  end.

(** What each event does, whether or not one is refused. *)
Fixpoint effects_from (r : reading) (s : state) (t : trace) : list (list change) :=
  match t with
  | [] => []
  | e :: later => effects r e s :: effects_from r (execute r e s) later
  end.

Definition how_many (wanted : event -> bool) (t : trace) : Z := Z.of_nat (length (filter wanted t)).

Definition about (name : N) (e : event) : bool := match operand e with Some n => n =? name | None => false end.

(** A trace stands for its program too. It says which threads are forked, how long each is, and how many a barrier
    waits for. None of this depends on the order of its events. The rest of the state is [start]'s. *)
Definition launch (program : trace) (start : state) : state :=
  let naming (n : N) (kind : op -> bool) := how_many (fun e => kind (operation e) && about n e) program in
  {| stored := stored start;
     listed := listed start;
     count c :=
       match c with
       | Remaining t => how_many (fun e => thread e =? t) program
       | Unborn u => Z.min 1 (naming u (fun o => match o with Fork | Duplicate => true | _ => false end))
       | Unsignalled g => Z.min 1 (naming g (fun o => match o with Snd => true | _ => false end))
       | Absent b => naming b (fun o => match o with Arrive => true | _ => false end)
       | Unposted m => naming m (fun o => match o with Post => true | _ => false end)
       | _ => count start c
       end |}.

(** Rule tr. *)
Definition run (r : reading) (start : state) (t : trace) : option state := run_from r (launch t start) t.

(** Both runs are refused, or they end in the same state. *)
Definition same_outcome (o o' : option state) : Prop :=
  match o, o' with
  | Some s, Some s' => same_state s s'
  | None, None => True
  | _, _ => False
  end.

(** In [s] it doesn't matter which of two events comes first: neither enables or disables the other, and both orders
    end alike. *)
Definition interchangeable (r : reading) (s : state) (a b : event) : Prop :=
  (enabled r a s = true -> enabled r b (execute r a s) = enabled r b s) /\
  (enabled r b s = true -> enabled r a (execute r b s) = enabled r a s) /\
  same_outcome (run_from r s [a; b]) (run_from r s [b; a]).
