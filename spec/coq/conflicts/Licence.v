(** Where the conflict table meets the semantics: an event reads and changes only what its footprint licenses.

    This is the one proof that looks at the rows. A row that is too weak for its operation's meaning fails here. *)

From Unbraid Require Export Semantics Table.

Inductive part := Slot (x : slot) | Counter (c : counter) | Roster (q : roster).

Definition agree (x : part) (s s' : state) : Prop :=
  match x with
  | Slot x => stored s x = stored s' x
  | Counter c => count s c = count s' c
  | Roster q => listed s q = listed s' q
  end.

Definition changed (w : change) : part :=
  match w with Store x _ => Slot x | Assign c _ | Raise c _ => Counter c | Enlist q _ => Roster q end.

(** The resource that guards a part. Nothing reads [Steps], so it needs none. *)
Definition guard (x : part) : option resource :=
  match x with
  | Counter Steps => None
  | Slot (Global g) | Counter (Watched g) => Some (Variables, g)
  | Slot (Local t _ | Mind t)
  | Counter (Unborn t | Remaining t | Completions_of t | Read_holds _ t | Inside _ t) => Some (Threads, t)
  | Roster (Holders (Some m) | Waiters m | Notified m) | Counter (All_read_holds m) => Some (Locks, m)
  | Counter (Tokens g | Unsignalled g | Absent g | Sends g | Posts g | Unposted g) => Some (Signals, g)
  | Roster (Holders None) => Some (AnyLock, 0)
  | Counter All_completions => Some (Completions, 0)
  | Counter Exited => Some (Process, 0)
  end.

(** Additions commute, so those who only add to a counter may share its guard, as may those who only read it. The two
    kinds may not mix. A lock's readers add to their number under the mode in which others read. *)
Definition to_read (x : part) : mode := match x with Counter (All_read_holds _) => Announce | _ => Observe end.
Definition to_add (x : part) : mode := match x with Counter (All_read_holds _) => Observe | _ => Announce end.

Definition holds (p : placed) (x : part) (m : mode) : Prop :=
  match guard x with
  | Some y => In (y, Exclusive) (footprint p) \/ In (y, m) (footprint p)
  | None => False
  end.

Definition may_read (p : placed) (x : part) : Prop := holds p x (to_read x).

Definition may_make (p : placed) (w : change) : Prop :=
  match w with
  | Raise Steps _ => True
  | Raise c _ => holds p (Counter c) (to_add (Counter c))
  | _ => holds p (changed w) Exclusive
  end.

(** The table's view of whether [p] is its thread's last is the state's. *)
Definition in_step (p : placed) (s : state) : Prop := is_final p s = is_last p.

(** One goal for each operation, with and without an operand. *)
Ltac each_operation p := destruct p as [? first last [? [] [?|] ? ?]].

Ltac in_list := solve [repeat first [left; reflexivity | right]].

(** Finds the use that a part needs in the footprint of a known operation. *)
Ltac licensed :=
  lazymatch goal with
  | |- ?licence => once first [lazy; solve [left; in_list | right; in_list] | fail 100 "the table lacks" licence]
  end.

Lemma changes_are_licensed r (p : placed) s : in_step p s -> Forall (may_make p) (effects r p s).
Proof.
  unfold in_step, effects, on_thread, completes. intros ->. constructor; [easy|].
  each_operation p; cbn -[may_make positive_count];
    repeat match goal with |- context [match ?x with _ => _ end] => destruct x end;
    repeat apply Forall_cons; try apply Forall_nil; try destruct first; licensed.
Qed.

(** Rewrites each part of [s] that the goal reads, by [A : forall x, may_read p x -> agree x s s']. *)
Ltac read_alike A s :=
  repeat match goal with
  | |- context [stored s ?x] => rewrite (A (Slot x) ltac:(licensed) : stored s x = _)
  | |- context [count s ?c] => rewrite (A (Counter c) ltac:(licensed) : count s c = _)
  | |- context [listed s ?q] => rewrite (A (Roster q) ltac:(licensed) : listed s q = _)
  end.

Lemma reads_are_licensed r (p : placed) s s' :
  (forall x, may_read p x -> agree x s s') -> effects r p s = effects r p s' /\ enabled r p s = enabled r p s'.
Proof.
  intros A. enough (on_thread p s = on_thread p s' /\ on_object r p s = on_object r p s' /\
                    need_not_wait p s = need_not_wait p s' /\ object_allows p s = object_allows p s') as alike.
  { unfold effects, enabled. now destruct alike as (-> & -> & -> & ->). }
  each_operation p; repeat split;
    cbv -[stored count listed positive_count Z.eqb Z.leb Z.ltb N.eqb app existsb forallb length firstn skipn
          without_first];
    read_alike A s; reflexivity.
Qed.
