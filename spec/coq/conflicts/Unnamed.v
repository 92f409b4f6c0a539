(** A statement without its operand could mean any lock, or any new thread. The semantics has to take it in one way,
    so it cannot speak for the others. These theorems do: the table keeps every order that another way would need. *)

From Unbraid Require Export Placed.

Definition naming (name : N) (p : placed) : placed :=
  {| number := number p; is_first := is_first p; is_last := is_last p;
     what := {| thread := thread p; operation := operation p; operand := Some name;
                local := local p; label := label p |} |}.

Lemma uses_any_lock (p : placed) m mode :
  is_statement (operation p) = true -> In ((Locks, m), mode) (footprint p) -> In ((AnyLock, 0), Observe) (footprint p).
Proof. destruct p as [? [] [] [? [] [?|] ? ?]]; try discriminate; cbn; intuition congruence. Qed.

(** Whichever lock a bare [Require] or [Release] means, it conflicts with all that it would conflict with if it said. *)
Theorem a_bare_lock_statement_covers_every_lock (a b : placed) m :
  operation a = Require \/ operation a = Release -> operand a = None -> is_statement (operation b) = true ->
  conflict (naming m a) b = true -> conflict a b = true.
Proof.
  intros is_lock bare statement (r & ours & theirs & used & other & clash)%conflict_iff. apply conflict_iff.
  assert (any : In ((AnyLock, 0), Exclusive) (footprint a)).
  { destruct a as [? ? ? [? o x ? ?]]. simpl in *. destruct is_lock; subst; cbn; auto. }
  assert (In (r, ours) (footprint a) \/ r = (Locks, m) \/ r = (AnyLock, 0)) as [?|[-> | ->]].
  { destruct a as [? [] [] [? o x ? ?]]; simpl in is_lock, bare; destruct is_lock; subst; cbn in used |- *;
      intuition congruence. }
  - eauto 6.
  - exists (AnyLock, 0), Exclusive, Observe. eauto using uses_any_lock.
  - now exists (AnyLock, 0), Exclusive, theirs.
Qed.

(** Whichever thread a bare [Duplicate] starts, that thread's first statement and any [Ready] keep their side of it,
    and so the thread's later statements do too. *)
Theorem a_bare_duplicate_covers_every_start (a b : placed) :
  operation a = Duplicate -> operand a = None -> is_statement (operation b) = true ->
  is_first b = true \/ operation b = Ready -> conflict a b = true.
Proof.
  intros duplicates bare statement starts. apply conflict_iff. exists (Births, 0), Announce, Observe. repeat split.
  - destruct a as [? ? ? [? o x ? ?]]. simpl in *. subst. cbn. auto.
  - destruct b as [? [] ? [? [] [?|] ? ?]]; try discriminate; cbn in *; intuition discriminate.
Qed.
