(** What an accepted certificate has derived. *)

From Unbraid Require Export Check ReductionProof.

Lemma check_accepts input output p v :
  verdict_of input output p = Some v ->
  exists order,
    apply_steps (reduction p) (place input) = Some order /\ map what order = output /\
    check_connectivity (place input) (connectivity p) = true /\
    switches input = before v /\ switches output = after v /\
    check_bound (place input) (chains p) (layers p) (bound v) = true.
Proof.
  unfold verdict_of, ends_in. destruct apply_steps as [order|]; [|easy]. intros [premises <-]%provided_some.
  exists order. rewrite !andb_true_iff, !N.eqb_eq in premises. destruct list_eq_dec; simpl; intuition easy.
Qed.

Lemma check_equivalent input output p v : verdict_of input output p = Some v -> equivalent input output.
Proof.
  intros (order & steps & ends & _)%check_accepts. exists order. eauto using steps_sound, place_numbered.
Qed.

Lemma check_adds_no_switch input output p v :
  verdict_of input output p = Some v -> forallb is_bintrcred (reduction p) = true -> switches output <= switches input.
Proof.
  intros (order & steps & <- & _)%check_accepts only. rewrite <- (place_events input).
  apply bintrcred_adds_no_switch. eauto using bintrcred_steps_sound, place_numbered.
Qed.
