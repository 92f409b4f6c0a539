(** Facts about [place], and about every order that is equivalent to it. *)

From Coq Require Import Lia.
From Unbraid Require Export Order Trace.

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
