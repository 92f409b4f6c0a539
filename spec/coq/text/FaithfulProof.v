(** What holds of the numbered events holds of the written ones. *)

From Unbraid Require Export Faithful.
From Unbraid Require Import TextProof.

Lemma map_injective {A B} (f : A -> B) : Injective f -> Injective (map f).
Proof. intros distinct l. induction l as [|a l IH]; intros [|b k] [=]; f_equal; auto. Qed.

Lemma faithful_keeps_threads input numbered : faithful input numbered ->
  forall who, exists u, forall t, of_thread u (map numbered t) = map numbered (filter (is_by who) t).
Proof.
  intros (of_thread_name & ? & distinct & _ & _ & fields) who. exists (of_thread_name who).
  induction t as [|w t IH]; simpl; [easy|]. destruct (fields w) as [-> _]. rewrite IH. unfold is_by.
  destruct (same_text_spec (thread_name w) who) as [->|]; [now rewrite N.eqb_refl|].
  now destruct N.eqb eqn:same; [apply N.eqb_eq, distinct in same|].
Qed.

(** A reordering of numbered events that starts with [output]'s comes from one of the written events. *)
Lemma faithful_reorders input numbered output others :
  faithful input numbered ->
  Permutation (map numbered input) (map numbered output ++ others) ->
  (forall u, of_thread u (map numbered output ++ others) = of_thread u (map numbered input)) ->
  exists rest, others = map numbered rest /\ reorders input (output ++ rest).
Proof.
  intros is_faithful (all & same & permuted)%Permutation_sym%Permutation_map_inv in_order.
  assert (distinct : Injective (map numbered)) by (apply map_injective; now destruct is_faithful as (? & ? & ?)).
  apply eq_sym, map_eq_app in same as (first & rest & -> & ->%distinct & <-).
  exists rest. repeat split; [easy|]. intros who. apply distinct.
  destruct (faithful_keeps_threads _ _ is_faithful who) as [u commutes]. now rewrite <- !commutes, map_app.
Qed.
