(** Every step that the checker accepts is a sequence of swaps of independent neighbours. *)

From Coq Require Import FMapPositive Lia.
From Unbraid Require Export Placed PhasesProof Reduction.

(** ** BinTrcRed *)

Lemma independent_reaches x y : independent x y -> reaches (x ++ y) (y ++ x).
Proof.
  induction x as [|a x IH]; simpl; intros free; [rewrite app_nil_r; constructor|].
  apply reaches_trans with (a :: y ++ x).
  - apply reaches_cons, IH. intros b c ? ?. apply free; simpl; auto.
  - apply reaches_past. intros b ?. apply free; simpl; auto.
Qed.

Lemma swap_reaches a x y b : independent x y -> reaches (a ++ x ++ y ++ b) (a ++ y ++ x ++ b).
Proof. intros R%independent_reaches%(reaches_within a b). now rewrite <- !app_assoc in R. Qed.

Lemma bintrcred_reaches l l' : bintrcred l l' -> reaches l l'.
Proof. induction 1; eauto using no_swap, swap_reaches, reaches_trans. Qed.

Lemma bintrcred_adds_no_switch l l' : bintrcred l l' -> switches_of l' <= switches_of l.
Proof. induction 1; lia. Qed.

(** ** Blocks *)

Lemma provided_some {A} premise (a b : A) : provided premise a = Some b -> premise = true /\ a = b.
Proof. destruct premise; now intros [= ]. Qed.

Lemma take_spec {A} (l : list A) : forall n taken taken' rest,
  take n taken l = Some (taken', rest) -> rev taken ++ l = rev taken' ++ rest.
Proof.
  induction l as [|a l IH]; intros [|n] taken taken' rest; simpl; try now intros [= <- <-].
  intros <-%IH. simpl. now rewrite <- app_assoc.
Qed.

Lemma take_some_spec {A} n (l front rest : list A) : take_some n l = Some (front, rest) -> l = front ++ rest.
Proof.
  unfold take_some. destruct take as [[taken r]|] eqn:E; [|easy].
  intros [_ [= <- <-]]%provided_some. apply take_spec in E. now rewrite <- rev_alt.
Qed.

Lemma fit_spec position m n l k :
  fit position m n l = Some k -> l = rev (ahead k) ++ left_block k ++ right_block k ++ behind k.
Proof.
  unfold fit. destruct take as [[a r]|] eqn:E; [|easy].
  destruct (take_some m) as [[x r']|] eqn:X; [|easy]. destruct (take_some n) as [[y b]|] eqn:Y; [|easy].
  intros [= <-]. apply take_spec in E. apply take_some_spec in X, Y. now subst.
Qed.

Lemma switches_split before e after :
  switches (before ++ e :: after) = switches (before ++ [e]) + switches (e :: after).
Proof.
  induction before as [|a [|b before] IH]; [easy | simpl; lia |].
  cbn [app switches] in *. lia.
Qed.

Lemma switches_in_context (a middle b : list placed) :
  switches_of (rev a ++ middle ++ b) =
  switches_of (rev a) + switches_of (firstn 1 a ++ middle ++ firstn 1 b) + switches_of b.
Proof.
  assert (front : forall l, switches_of (rev a ++ l) = switches_of (rev a) + switches_of (firstn 1 a ++ l)).
  { intros l. destruct a as [|e a]; [easy|]. unfold switches_of. cbn [rev firstn].
    rewrite <- app_assoc, !map_app. apply switches_split. }
  assert (back : forall l, switches_of (l ++ b) = switches_of (l ++ firstn 1 b) + switches_of b).
  { intros l. destruct b as [|e b]; [cbn; lia|]. unfold switches_of. rewrite !map_app. apply switches_split. }
  rewrite front, !app_assoc, back. lia.
Qed.

Lemma NoDup_middle {A} (a l b : list A) : NoDup (a ++ l ++ b) -> NoDup l.
Proof.
  induction a; simpl; [|inversion 1; auto].
  induction b; [now rewrite app_nil_r | intros N%NoDup_remove_1; auto].
Qed.

(** ** Steps *)

(** What the phase check needs of an order, and what every permutation of a placed trace has. *)
Definition numbered (l : list placed) : Prop :=
  NoDup l /\ forall a b, In a l -> In b l -> identity a = identity b -> a = b.

Lemma place_numbered t : numbered (place t).
Proof.
  split; [apply place_distinct|]. intros a b Ia Ib E%succ_pos_injective. eauto using place_number_injective.
Qed.

Lemma reaches_numbered l l' : reaches l l' -> numbered l -> numbered l'.
Proof.
  intros P%reaches_permutation [distinct injective]. split; [now rewrite <- P|].
  intros a b. rewrite <- P. apply injective.
Qed.

Lemma may_swap_independent k :
  numbered (rev (ahead k) ++ left_block k ++ right_block k ++ behind k) ->
  may_swap k = true -> independent (left_block k) (right_block k).
Proof.
  rewrite (app_assoc (left_block k)). intros [distinct%NoDup_middle injective] R.
  apply keeps_phases_sound in R; trivial using Permutation_app_comm.
  - intros a b Ia Ib. destruct (conflict a b) eqn:C; [exfalso | easy].
    apply (precedes_asym a b (right_block k ++ left_block k)).
    + now rewrite Permutation_app_comm.
    + apply (reaches_keeps_conflicts _ _ R); trivial. apply precedes_app. auto.
    + apply precedes_app. auto.
  - intros a b Ia Ib. apply injective; auto using in_or_app.
Qed.

Lemma saving_swap_sound position m n l k :
  numbered l -> fit position m n l = Some k -> may_swap k && saves k = true -> bintrcred l (swapped k).
Proof.
  intros N ->%fit_spec [free fewer%N.ltb_lt]%andb_true_iff. unfold swapped. rewrite rev_append_rev.
  apply saving_swap; [now apply may_swap_independent|].
  rewrite (app_assoc (left_block k)), (app_assoc (right_block k)), !switches_in_context. lia.
Qed.

Lemma queue_set q u l v : queue (set_queue q u l) v = if v =? u then l else queue q v.
Proof.
  unfold queue, set_queue. destruct (N.eqb_spec v u) as [->|other].
  - now rewrite PositiveMap.gss.
  - rewrite PositiveMap.gso; [easy | now intros E%succ_pos_injective].
Qed.

Lemma queued l (p : placed) : In p l -> In p (queue (queues_of l) (thread p)).
Proof.
  induction l as [|a l IH]; simpl; [easy|]. rewrite queue_set.
  destruct (N.eqb_spec (thread p) (thread a)) as [<-|]; simpl; intuition congruence.
Qed.

Lemma deal_loses_nothing runs : forall q order q' u p,
  deal runs q = Some (order, q') -> In p (queue q u) -> In p order \/ In p (queue q' u).
Proof.
  induction runs as [|[v n] runs IH]; simpl; intros q order q' u p; [intros [= <- <-]; auto|].
  destruct take_some as [[run rest]|] eqn:T; [|easy]. destruct deal as [[later q'']|] eqn:D; [|easy].
  intros [= <- <-]. apply take_some_spec in T. specialize (IH _ _ _ u p D). rewrite queue_set in IH.
  destruct (N.eqb_spec u v) as [->|]; rewrite ?T, !in_app_iff; tauto.
Qed.

Lemma reorder_sound runs l l' : numbered l -> reorder runs l = Some l' -> reaches l l'.
Proof.
  intros [distinct injective]. unfold reorder. destruct deal as [[order q]|] eqn:D; [|easy].
  intros [[[dealt size%PeanoNat.Nat.leb_le]%andb_true_iff kept]%andb_true_iff <-]%provided_some.
  apply keeps_phases_sound in kept; trivial. apply NoDup_Permutation_bis; trivial.
  intros p I. destruct (deal_loses_nothing _ _ _ _ _ _ D (queued _ _ I)) as [|left_over]; [easy|].
  apply (proj1 (forallb_forall _ _) dealt) in I. now destruct (queue q (thread p)).
Qed.

Lemma bintrcred_step_sound s l l' :
  numbered l -> is_bintrcred s = true -> apply_step s l = Some l' -> bintrcred l l'.
Proof.
  intros N. destruct s; try easy; intros _; cbn [apply_step].
  - destruct take; [intros [= <-]; constructor | easy].
  - destruct fit; [intros [_ <-]%provided_some; constructor | easy].
  - destruct fit eqn:F; [intros [? <-]%provided_some; eauto using saving_swap_sound | easy].
  - destruct fit eqn:F; [intros [[_ ?]%andb_true_iff <-]%provided_some; eauto using saving_swap_sound | easy].
Qed.

Lemma step_sound s l l' : numbered l -> apply_step s l = Some l' -> reaches l l'.
Proof.
  intros N. destruct (is_bintrcred s) eqn:B; [eauto using bintrcred_reaches, bintrcred_step_sound|].
  destruct s; try easy; cbn [apply_step]; [|now apply reorder_sound].
  destruct fit as [k|] eqn:F; [|easy]. apply fit_spec in F as ->. intros [free <-]%provided_some.
  unfold swapped. rewrite rev_append_rev. now apply swap_reaches, may_swap_independent.
Qed.

Theorem steps_sound steps : forall l l', numbered l -> apply_steps steps l = Some l' -> reaches l l'.
Proof.
  induction steps as [|s steps IH]; simpl; intros l l' N; [intros [= <-]; constructor|].
  destruct apply_step as [next|] eqn:E; [|easy]. apply step_sound in E; trivial.
  eauto using reaches_trans, reaches_numbered.
Qed.

(** Steps that use only BinTrcRed's four rules are a BinTrcRed derivation. *)
Theorem bintrcred_steps_sound steps : forall l l',
  numbered l -> forallb is_bintrcred steps = true -> apply_steps steps l = Some l' -> bintrcred l l'.
Proof.
  induction steps as [|s steps IH]; simpl; intros l l' N; [intros _ [= <-]; constructor|].
  intros [first later]%andb_true_iff. destruct apply_step as [next|] eqn:E; [|easy].
  apply bintrcred_step_sound in E; trivial. eauto using composed, reaches_numbered, bintrcred_reaches.
Qed.
