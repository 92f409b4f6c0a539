(** An event has the same effects in every equivalent order, and so in every prefix of one. *)

From Unbraid Require Export Commutation.

(** The effects depend on neither the order of the past, nor an event's place in the input. *)
Lemma effects_after_alike r : forall future future' past past' s s',
  map what future = map what future' -> Permutation (map what past) (map what past') -> same_state s s' ->
  effects_after r past s future = effects_after r past' s' future'.
Proof.
  induction future as [|p future IH]; intros [|p' future'] past past' s s'; try easy.
  intros [= E rest] P [A T]%same_state_agree. simpl. rewrite <- E. f_equal.
  - rewrite (effects_same_past _ _ _ _ _ P). now apply effects_local.
  - apply IH; [easy | simpl; rewrite E; now constructor |].
    unfold execute at 2. rewrite <- (effects_same_past _ _ _ _ _ P).
    apply same_state_agree. split; [intros x; now apply (execute_local r past p s s') | simpl; congruence].
Qed.

Lemma effects_after_independent r past (a b : placed) s :
  conflict a b = false -> effects r (a :: past) b (execute r past a s) = effects r past b s.
Proof.
  intros free. rewrite effects_unseen by trivial. apply effects_local. eauto using execute_frame, independent_owns.
Qed.

Theorem reaches_keeps_effects r past s (l l' : list placed) :
  reaches l l' -> Permutation (combine l (effects_after r past s l)) (combine l' (effects_after r past s l')).
Proof.
  induction 1 as [|before a b after _ IH free]; [easy|]. rewrite IH. clear IH.
  assert (free' : conflict b a = false) by now rewrite conflict_sym.
  revert past s. induction before as [|p before IH]; intros past s; simpl; [|now constructor].
  rewrite !effects_after_independent, !execute_unseen by trivial.
  erewrite effects_after_alike; [apply perm_swap | easy | apply perm_swap | now apply execute_commutes].
Qed.

Theorem prefix_keeps_effects input order rest r start : reaches (place input) (order ++ rest) ->
  incl (combine order (effects_of r start (map what order))) (combine (place input) (effects_of r start input)).
Proof.
  intros R done. unfold effects_of. rewrite (reaches_keeps_effects _ _ _ _ _ R).
  rewrite (effects_after_alike r (place _) order [] [] start start) by now rewrite ?place_events.
  clear R. generalize (@nil placed), start. induction order; simpl; intuition.
Qed.
