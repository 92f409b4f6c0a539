(** Facts about [place], and about every order that is equivalent to it. *)

From Coq Require Import Lia.
From Unbraid Require Export Order Table.

Lemma place_events t : map what (place t) = t.
Proof.
  unfold place. generalize (@nil event), 0. induction t; simpl; intros; now rewrite ?IHt.
Qed.

Lemma place_after_numbers t : forall past n p, In p (place_after past n t) -> n <= number p.
Proof. induction t; simpl; [easy|]. intros past n p [<-|I%IHt]; simpl; lia. Qed.

Lemma place_increasing t a b : precedes a b (place t) -> number a < number b.
Proof.
  unfold place. generalize (@nil event), 0. induction t; simpl; intros past n; [inversion 1|].
  intros [[<- I%place_after_numbers]|P]%precedes_cons; simpl; [lia | eauto].
Qed.

Lemma place_precedes t a b :
  In a (place t) -> In b (place t) -> number a < number b -> precedes a b (place t).
Proof.
  intros Ia Ib less. destruct (precedes_total a b _ Ia Ib) as [->|[P|P%place_increasing]]; trivial; lia.
Qed.

Lemma place_number_injective t a b : In a (place t) -> In b (place t) -> number a = number b -> a = b.
Proof.
  intros Ia Ib E. destruct (precedes_total a b _ Ia Ib) as [?|[P%place_increasing|P%place_increasing]]; trivial; lia.
Qed.

Lemma place_distinct t : NoDup (place t).
Proof.
  unfold place. generalize (@nil event), 0. induction t; simpl; constructor; trivial.
  intros I%place_after_numbers. simpl in I. lia.
Qed.

Lemma same_thread_conflict (a b : placed) : thread a = thread b -> conflict a b = true.
Proof.
  intros E. apply conflict_iff. exists (Threads, thread a), Exclusive, Exclusive.
  repeat split; left; now rewrite ?E.
Qed.

Lemma independent_threads (a b : placed) : conflict a b = false -> thread a <> thread b.
Proof. intros free E%same_thread_conflict. congruence. Qed.

(** Faithfulness: every thread keeps its own order. *)
Theorem equivalent_keeps_threads input output :
  equivalent input output -> forall u, of_thread u output = of_thread u input.
Proof.
  intros (order & R & <-) u. rewrite <- (place_events input). unfold of_thread.
  induction R as [|x a b y _ IH free%independent_threads]; [easy|].
  rewrite <- IH, !map_app, !filter_app. f_equal. simpl.
  destruct (N.eqb_spec (thread a) u), (N.eqb_spec (thread b) u); congruence.
Qed.

Lemma process_in_footprint (p : placed) : is_statement (operation p) = false ->
  In ((Process, 0), if is_exit p then Exclusive else Observe) (footprint p).
Proof. intros std. unfold footprint, table, process_uses. rewrite std. right. rewrite !in_app_iff. simpl. auto. Qed.

Lemma exit_conflicts (a b : placed) : is_statement (operation a) = false -> is_exit b = true -> conflict a b = true.
Proof.
  intros std ends. apply conflict_iff. do 3 eexists. repeat apply conj.
  - now apply process_in_footprint.
  - apply process_in_footprint. unfold is_exit in ends. now destruct (operation b).
  - rewrite ends. now destruct (is_exit a).
Qed.

(** An [Exit] that is last in a trace of STD events is last in every equivalent trace. *)
Theorem exit_stays_last events e output :
  (forall d, In d events -> is_statement (operation d) = false) -> operation e = Exit ->
  equivalent (events ++ [e]) output -> exists others, output = others ++ [e].
Proof.
  intros std ends (order & R & <-).
  enough (exists others, map what order = others ++ [e] /\ Permutation others events) as (others & ? & _) by eauto.
  induction R as [|x a b y _ (others & E & P) free]; [exists events; now rewrite place_events|].
  rewrite map_app in *. simpl in *. destruct (map what y) as [|d later _] using rev_ind.
  - (* No swap takes in the last event, which conflicts with the one before it. *)
    rewrite (app_assoc _ [what a] [what b] : _ ++ [what a; what b] = _) in E. apply app_inj_tail in E as [<- <-].
    rewrite exit_conflicts in free; [easy | | unfold is_exit; now rewrite ends].
    apply std. rewrite <- P. apply in_elt.
  - rewrite !app_comm_cons, app_assoc in *. apply app_inj_tail in E as [<- ->].
    eexists. split; [reflexivity|]. rewrite <- P. apply Permutation_app_head, perm_swap.
Qed.
