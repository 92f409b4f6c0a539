(** What an accepted focus has derived. *)

From Coq Require Import FMapPositive Lia.
From Unbraid Require Export CheckProof Focus.

Lemma divide_permutation l : forall quota kept dropped,
  divide quota l = (kept, dropped) -> Permutation l (kept ++ dropped).
Proof.
  induction l as [|p l IH]; simpl; intros quota kept dropped; [now intros [= <- <-]|].
  destruct lookup as [[|n]|]; destruct divide eqn:D; intros [= <- <-]; simpl; eauto using Permutation_cons_app.
Qed.

Lemma among_sound l : forall wanted n, among wanted l = true -> In n wanted -> exists p, In p l /\ number p = n.
Proof.
  induction l as [|p l IH]; intros [|m others] n; try easy. cbn [among]. intros found I.
  destruct (N.eq_dec (number p) n); [exists p; simpl; auto|].
  destruct (IH _ n found) as (q & ? & ?); [|exists q; simpl; auto].
  destruct (N.eqb_spec (number p) m), I; simpl; auto; congruence.
Qed.

(** ** Numbering threads anew keeps them apart *)

Definition one_to_one (rename : N -> N) : Prop := forall u v, rename u = rename v -> u = v.

Lemma lookup_with m u n v : lookup (with_number m u n) v = if v =? u then Some n else lookup m v.
Proof.
  unfold lookup, with_number. destruct (N.eqb_spec v u) as [->|other].
  - now rewrite PositiveMap.gss.
  - rewrite PositiveMap.gso; [easy | now intros E%succ_pos_injective].
Qed.

Definition orderly (r : roll) : Prop :=
  forall u n, lookup (roll_numbers r) u = Some n ->
    n < enrolled r /\ forall v, lookup (roll_numbers r) v = Some n -> u = v.

Lemma enrol_orderly r e : orderly r -> orderly (enrol r e).
Proof.
  intros O. unfold enrol. destruct lookup; [easy|]. intros u n. simpl. rewrite lookup_with.
  destruct (N.eqb_spec u (thread e)); [intros [= <-] | intros [? ?]%O]; (split; [lia|]); intros v;
    rewrite lookup_with; destruct (N.eqb_spec v (thread e)); auto; try congruence.
  - intros [? _]%O. lia.
  - intros [= ]. lia.
Qed.

Lemma renumber_one_to_one t : one_to_one (renumber (roll_of t)).
Proof.
  assert (O : orderly (roll_of t)).
  { unfold roll_of. rewrite <- fold_left_rev_right. induction (rev t); simpl; [|now apply enrol_orderly].
    intros u n. unfold lookup. simpl. now rewrite PositiveMap.gempty. }
  intros u v. unfold renumber.
  destruct (lookup _ u) eqn:U, (lookup _ v) eqn:V; intros E; subst; try lia.
  - now apply (O _ _ U).
  - apply O in U. lia.
  - apply O in V. lia.
Qed.

Lemma anew_keeps_switches rename target t : one_to_one rename -> switches (map (anew rename target) t) = switches t.
Proof.
  intros apart. induction t as [|a [|b t] IH]; trivial. cbn [map switches] in *. rewrite IH. f_equal. simpl.
  destruct (N.eqb_spec (thread a) (thread b)) as [->|]; [now rewrite N.eqb_refl|].
  now destruct N.eqb eqn:E; [apply N.eqb_eq, apart in E|].
Qed.

(** ** Prefixes *)

Lemma numbered_prefix l r : numbered (l ++ r) -> numbered l.
Proof. intros [distinct injective]. split; [now apply (NoDup_middle [] l r) | auto using in_or_app]. Qed.

(** An event in a prefix of an equivalent order comes after just the conflicting events that it came after. *)
Lemma prefix_keeps_conflicts (l front rest : list placed) a b :
  NoDup l -> reaches l (front ++ rest) -> In b front -> conflict a b = true ->
  precedes a b front <-> precedes a b l.
Proof.
  intros distinct R Ib C. split; intros P.
  - apply (reaches_keeps_conflicts _ _ (reaches_sym _ _ R)); [easy|]. apply precedes_app. auto.
  - rewrite (reaches_permutation _ _ R) in distinct.
    assert (~ In b rest) by (intros ?; apply (precedes_asym b b _ distinct); apply precedes_app; auto).
    apply (reaches_keeps_conflicts _ _ R), precedes_app in P as [|[|?%precedes_in]]; tauto.
Qed.

Lemma check_focused_accepts target input output f p v :
  focused_verdict target input output f p = Some v ->
  exists order rest rename of_part,
    reaches (place input) (order ++ rest) /\ map what order = output /\
    Permutation (kept_events input f) order /\
    (forall n, In n (chosen f) -> exists e, In e order /\ number e = n) /\
    one_to_one rename /\
    verdict_of (map (anew rename target) (map what (kept_events input f))) (map (anew rename target) output) p = Some of_part /\
    v = {| before := switches input; after := after of_part; bound := bound of_part |}.
Proof.
  unfold focused_verdict, kept_events, ends_in. destruct divide as [kept dropped] eqn:D. cbn [fst].
  destruct verdict_of as [of_part|] eqn:C; [|easy]. destruct reorder as [order|] eqn:R; [|easy].
  intros [premises <-]%provided_some. rewrite !andb_true_iff in premises.
  destruct premises as [[[_ found] first] ends]. destruct list_eq_dec; [|easy].
  pose proof (place_numbered input) as N. apply divide_permutation in D.
  apply keeps_phases_sound in first; [| apply N | apply N | easy].
  apply reorder_sound in R; [|eauto using numbered_prefix, reaches_numbered].
  exists order, dropped, (renumber (roll_of (map what kept))), of_part.
  repeat apply conj; auto using reaches_permutation, renumber_one_to_one.
  - eapply reaches_trans; [exact first | exact (reaches_within [] dropped _ _ R)].
  - intros n I. destruct (among_sound _ _ _ found I) as (q & Iq & ?). rewrite (reaches_permutation _ _ R) in Iq. eauto.
Qed.
