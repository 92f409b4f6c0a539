(** Equivalent traces run alike, and an event has the same effects in each, and in every prefix of one. *)

From Coq Require Import Lia.
From Unbraid Require Export Commutation.

Implicit Types (a b p : placed) (s : state) (order : list placed).

(** * Equal states *)

Lemma event_alike r (e : event) s s' : same_state s s' ->
  effects r e s = effects r e s' /\ enabled r e s = enabled r e s' /\ same_state (execute r e s) (execute r e s').
Proof.
  intros alike. destruct (reads_are_licensed r (Build_placed 0 false false e) s s') as [E ?].
  - intros x _. now apply same_state_agree.
  - unfold execute. simpl what in *. rewrite E. auto using make_all_alike.
Qed.

Lemma trace_alike r t : forall s s', same_state s s' ->
  same_outcome (run_from r s t) (run_from r s' t) /\ effects_from r s t = effects_from r s' t.
Proof.
  induction t as [|e t IH]; [easy|]. intros s s' (E & R & [? F]%IH)%(event_alike r e).
  cbn [run_from effects_from]. rewrite E, R, F. now destruct (enabled r e s').
Qed.

(** * Each thread's last event

    The table needs to know which it is, and the state counts down to it. *)

Fixpoint lasts_are_right order : Prop :=
  match order with
  | [] => True
  | p :: later => is_last p = negb (has_thread (thread p) (map what later)) /\ lasts_are_right later
  end.

Definition awaits s (t : trace) : Prop := forall u, count s (Remaining u) = how_many (fun e => thread e =? u) t.

Lemma how_many_cons wanted e t : how_many wanted (e :: t) = (Z.b2z (wanted e) + how_many wanted t)%Z.
Proof. unfold how_many. simpl. destruct (wanted e); simpl length; simpl Z.b2z; lia. Qed.

Lemma how_many_none wanted t : (how_many wanted t =? 0)%Z = negb (existsb wanted t).
Proof.
  induction t as [|e t IH]; [easy|]. rewrite how_many_cons. simpl existsb. destruct (wanted e); [|easy].
  apply Z.eqb_neq. unfold how_many. simpl Z.b2z. lia.
Qed.

Lemma how_many_permutation wanted t t' : Permutation t t' -> how_many wanted t = how_many wanted t'.
Proof. induction 1; rewrite ?how_many_cons; lia. Qed.

Lemma awaits_in_step s p order : awaits s (map what (p :: order)) -> lasts_are_right (p :: order) -> in_step p s.
Proof.
  intros A [last _]. unfold in_step, is_final. rewrite A, last. cbn [map]. rewrite how_many_cons, N.eqb_refl.
  unfold has_thread. rewrite <- how_many_none. apply eq_true_iff_eq. rewrite !Z.eqb_eq. simpl Z.b2z. lia.
Qed.

Lemma awaits_execute r s (e : event) t : awaits s (e :: t) -> awaits (execute r e s) t.
Proof.
  intros A u. specialize (A u). rewrite how_many_cons in A. unfold execute, effects, on_thread. cbn [app].
  set (others := _ ++ _). assert (kept : count (make_all others s) (Remaining u) = count s (Remaining u)).
  { apply (make_all_elsewhere others (Counter (Remaining u))), Forall_app. split.
    - destruct is_statement; [destruct completes|]; now repeat constructor.
    - destruct e as [? [] [?|] ? ?]; cbn; try destruct positive_count; try destruct r; now repeat constructor. }
  cbn [make_all fold_right make count]. fold (make_all others s).
  destruct (N.eqb_spec (thread e) u); each_comparison; try congruence; simpl Z.b2z in A; lia.
Qed.

Lemma place_has_lasts_right t : lasts_are_right (place t).
Proof.
  assert (E : forall t earlier n, map what (place_after earlier n t) = t)
    by (intros u; induction u; simpl; congruence).
  unfold place. generalize (@nil event), 0. induction t; simpl; intros; rewrite ?E; auto.
Qed.

Lemma reaches_keeps_lasts order order' : reaches order order' -> lasts_are_right order -> lasts_are_right order'.
Proof.
  induction 1 as [|before a b after _ IH apart%independent_threads]; [easy|]. intros right%IH. clear IH. revert right.
  induction before as [|p before IH]; simpl.
  - rewrite (N.eqb_sym (thread b)), (proj2 (N.eqb_neq _ _) apart). simpl. tauto.
  - intros [-> ?]. split; [|auto]. unfold has_thread. rewrite <- !how_many_none. f_equal.
    apply how_many_permutation, Permutation_map, Permutation_app_head, perm_swap.
Qed.

(** * Equivalent orders *)

(** Each event with its effects. *)
Definition deeds (r : reading) s order : list (placed * list change) :=
  combine order (effects_from r s (map what order)).

Definition behave_alike (r : reading) s order order' : Prop :=
  same_outcome (run_from r s (map what order)) (run_from r s (map what order')) /\
  Permutation (deeds r s order) (deeds r s order').

Lemma neighbours_behave_alike r s a b after : conflict a b = false -> in_step a s -> in_step b s ->
  behave_alike r s (a :: b :: after) (b :: a :: after).
Proof.
  intros free Sa Sb. assert (free' : conflict b a = false) by now rewrite conflict_sym.
  destruct (trace_alike r (map what after) _ _ (execute_commutes r a b s free Sa Sb)) as [? rest].
  destruct (independent_unnoticed r a b s free Sa) as [Eb Rb], (independent_unnoticed r b a s free' Sb) as [Ea Ra].
  unfold behave_alike, deeds. cbn [map run_from effects_from combine]. rewrite Ea, Eb, Ra, Rb, rest.
  split; [now destruct (enabled r a s), (enabled r b s) | apply perm_swap].
Qed.

Lemma swap_behaves_alike r before a b after : conflict a b = false -> forall s,
  awaits s (map what (before ++ a :: b :: after)) -> lasts_are_right (before ++ a :: b :: after) ->
  behave_alike r s (before ++ a :: b :: after) (before ++ b :: a :: after).
Proof.
  intros free. induction before as [|p before IH]; intros s A right.
  - apply neighbours_behave_alike; [easy | now apply (awaits_in_step _ _ (b :: after))|].
    apply (awaits_in_step _ _ (a :: after)).
    + intros u. rewrite A. apply how_many_permutation, perm_swap.
    + exact (reaches_keeps_lasts _ _ (one_more_swap _ [] a b after (no_swap _) free) right).
  - destruct (IH (execute r p s) (awaits_execute _ _ _ _ A) (proj2 right)). split; [|now constructor].
    cbn [app map run_from]. now destruct enabled.
Qed.

Lemma reaches_behaves_alike r start input order :
  reaches (place input) order -> behave_alike r (launch input start) (place input) order.
Proof.
  induction 1 as [|before a b after R [] free]; [split; [apply same_outcome_refl | easy]|].
  destruct (swap_behaves_alike r before a b after free (launch input start)).
  - intros u. apply how_many_permutation. rewrite <- (place_events input) at 1.
    now apply Permutation_map, reaches_permutation.
  - eauto using reaches_keeps_lasts, place_has_lasts_right.
  - split; [eauto using same_outcome_trans | eauto using perm_trans].
Qed.

Lemma launch_permutation t t' start : Permutation t t' -> same_state (launch t start) (launch t' start).
Proof. intros P. repeat split. intros []; simpl; now rewrite ?(how_many_permutation _ _ _ P). Qed.

(** Theorem 2: an equivalent trace runs if the input does, and only then, and to the same state. *)
Theorem equivalent_runs_alike input output : equivalent input output ->
  forall reading start, same_outcome (run reading start input) (run reading start output).
Proof.
  intros (order & R & <-) r start. destruct (reaches_behaves_alike r start _ _ R) as [alike _].
  rewrite place_events in alike. apply (same_outcome_trans _ _ _ alike), trace_alike, launch_permutation.
  rewrite <- (place_events input) at 1. now apply Permutation_map, reaches_permutation.
Qed.

(** In the printed reading nothing is refused, so there [same_outcome] always compares two states. *)
Theorem printed_always_runs start t : run Printed start t <> None.
Proof. unfold run. generalize (launch t start). induction t; simpl; easy. Qed.

(** * Prefixes *)

(** [order] runs if [input] does, and each of its events has the effects that it had there, and so reads and writes
    the same values. It starts where [input] does: a thread doesn't end just because [order] stops. *)
Definition runs_as_part_of (r : reading) (start : state) (input : trace) order : Prop :=
  let s := launch input start in
  (run_from r s input <> None -> run_from r s (map what order) <> None) /\
  incl (combine order (effects_from r s (map what order))) (combine (place input) (effects_from r s input)).

Lemma prefix_runs r front rest : forall s, run_from r s (front ++ rest) <> None -> run_from r s front <> None.
Proof. induction front as [|e front IH]; cbn [app run_from]; [easy|]. intros s. destruct enabled; auto. Qed.

Theorem prefix_runs_alike input order rest r start :
  reaches (place input) (order ++ rest) -> runs_as_part_of r start input order.
Proof.
  intros [alike P]%(reaches_behaves_alike r start). unfold deeds in P. rewrite place_events in *. split.
  - intros runs. apply (prefix_runs r _ (map what rest)). rewrite <- map_app. intros refused.
    rewrite refused in alike. now destruct (run_from r _ input).
  - intros deed. rewrite P. clear. generalize (launch input start).
    induction order; cbn [app map effects_from combine In]; intuition.
Qed.
