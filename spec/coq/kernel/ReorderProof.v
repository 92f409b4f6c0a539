(** Dealing permutes the events, and rule reorder permutes them only as swaps of independent neighbours can. *)

From Coq Require Import Lia.
From Unbraid Require Export PhasesProof Reorder.

Lemma queued events (e : placed) : In e events -> In e (entry_or [] (queues_of events) (thread e)).
Proof.
  unfold queues_of. induction events as [|a events IH] using rev_ind; [easy|].
  rewrite fold_left_app, in_app_iff. simpl. rewrite entry_or_enter.
  destruct (N.eqb_spec (thread a) (thread e)) as [->|]; simpl; intuition congruence.
Qed.

Lemma deal_loses_nothing thread_at u e result runs : forall q order,
  deal_backwards thread_at runs q order = Some result -> In e (entry_or [] q u) \/ In e order -> In e result.
Proof.
  induction runs as [|[index n] runs IH]; cbn [deal_backwards]; intros q order.
  - intros [empty <-]%provided_some [left_over|?]; [|easy]. unfold entry_or in left_over.
    destruct (entry q u) as [[|a l]|] eqn:E; [easy| |easy]. rewrite forallb_forall in empty.
    discriminate (empty (a :: l)). apply values_spec. eauto.
  - destruct thread_at as [v|]; [|easy]. destruct take as [[longer rest]|] eqn:T; [|easy]. destruct (0 <? n); [|easy].
    apply take_spec in T as (run & E & -> & _). intros dealt I. apply (IH _ _ dealt).
    rewrite entry_or_enter, in_app_iff, <- in_rev. destruct (N.eqb_spec v u) as [->|]; [|tauto].
    rewrite E, in_app_iff in I. tauto.
Qed.

Theorem deal_permutes thread_at runs events order :
  NoDup events -> deal thread_at runs events = Some order -> Permutation events order.
Proof.
  intros distinct. unfold deal. destruct deal_backwards eqn:dealt; [|easy].
  intros [same_size%N.eqb_eq <-]%provided_some. rewrite !size_length in same_size.
  apply NoDup_Permutation_bis; [easy | lia |]. intros e I%queued. eauto using deal_loses_nothing.
Qed.

Theorem reorder_sound thread_at runs events order :
  increasing events -> reorder thread_at runs events = Some order -> reaches events order.
Proof.
  intros sorted. unfold reorder. destruct deal eqn:dealt; [|easy]. intros [? <-]%provided_some.
  eauto using keeps_phases_sound, deal_permutes, increasing_distinct.
Qed.
