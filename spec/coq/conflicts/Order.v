(** [reaches] holds exactly of the permutations that keep every conflicting pair in order. *)

From Coq Require Export Permutation.
From Unbraid Require Export Conflict.

Lemma same_resource_eq r s : same_resource r s = true <-> r = s.
Proof.
  destruct r as [x m], s as [y n]. unfold same_resource. simpl.
  rewrite andb_true_iff, N.eqb_eq. split.
  - intros [E ->]. apply internal_space_dec_bl in E. now subst.
  - intros [= -> ->]. split; [now apply internal_space_dec_lb | easy].
Qed.

Lemma commutes_sym m n : commutes m n = commutes n m.
Proof. now destruct m, n. Qed.

Section Precedence.
  Context {A : Type}.

  Inductive precedes (a b : A) : list A -> Prop :=
  | precedes_here l : In b l -> precedes a b (a :: l)
  | precedes_later c l : precedes a b l -> precedes a b (c :: l).

  Lemma precedes_cons a b c l : precedes a b (c :: l) <-> (c = a /\ In b l) \/ precedes a b l.
  Proof.
    split; [inversion 1; auto|]. intros [[-> ?]|?]; now constructor.
  Qed.

  Lemma precedes_in a b l : precedes a b l -> In a l /\ In b l.
  Proof. induction 1; simpl; tauto. Qed.

  Lemma precedes_app a b l r :
    precedes a b (l ++ r) <-> precedes a b l \/ (In a l /\ In b r) \/ precedes a b r.
  Proof.
    induction l as [|c l IH]; simpl.
    - split; [auto|]. intros [P|[[[] _]|P]]; [inversion P | easy].
    - rewrite !precedes_cons, IH, in_app_iff. tauto.
  Qed.

  Lemma precedes_total a b l : In a l -> In b l -> a = b \/ precedes a b l \/ precedes b a l.
  Proof.
    induction l as [|c l IH]; simpl; [easy|]. rewrite !precedes_cons.
    intros [->|?] [->|?]; tauto.
  Qed.

  Lemma precedes_asym a b l : NoDup l -> precedes a b l -> ~ precedes b a l.
  Proof.
    induction 1 as [|c l fresh _ IH]; [inversion 1|]. rewrite !precedes_cons.
    intros [[-> ?]|P] [[-> ?]|Q]; try tauto.
    - apply precedes_in in Q. tauto.
    - apply precedes_in in P. tauto.
  Qed.
End Precedence.

Section Reaches.
  Context {A : Type} `{Footprints A}.
  Implicit Types (a b : A) (l : list A).

  Lemma conflict_iff a b :
    conflict a b = true <->
    exists r m n, In (r, m) (footprint a) /\ In (r, n) (footprint b) /\ commutes m n = false.
  Proof.
    unfold conflict, clash. rewrite existsb_exists. split.
    - intros ([r m] & Ia & E). apply existsb_exists in E as ([s n] & Ib & E). simpl in E.
      apply andb_true_iff in E as [->%same_resource_eq E%negb_true_iff]. now exists s, m, n.
    - intros (r & m & n & Ia & Ib & E). exists (r, m). split; [easy|].
      apply existsb_exists. exists (r, n). simpl. rewrite E, andb_true_r. now rewrite same_resource_eq.
  Qed.

  Lemma conflict_sym a b : conflict a b = conflict b a.
  Proof.
    apply eq_true_iff_eq. rewrite !conflict_iff.
    split; intros (r & m & n & ? & ? & E); exists r, n, m; now rewrite commutes_sym.
  Qed.

  Lemma reaches_trans l1 l2 l3 : reaches l1 l2 -> reaches l2 l3 -> reaches l1 l3.
  Proof. intros R. induction 1; [easy | now constructor]. Qed.

  Lemma reaches_sym l l' : reaches l l' -> reaches l' l.
  Proof.
    induction 1 as [|? a b ? _ IH free]; [constructor|].
    eapply reaches_trans; [|exact IH]. constructor; [constructor | now rewrite conflict_sym].
  Qed.

  Lemma reaches_within before after l l' :
    reaches l l' -> reaches (before ++ l ++ after) (before ++ l' ++ after).
  Proof.
    induction 1 as [|x a b y _ IH free]; [constructor|].
    revert IH. rewrite <- !app_assoc, !(app_assoc before x). now constructor.
  Qed.

  Lemma reaches_cons a l l' : reaches l l' -> reaches (a :: l) (a :: l').
  Proof. intros R%(reaches_within [a] []). now rewrite !app_nil_r in R. Qed.

  Lemma reaches_permutation l l' : reaches l l' -> Permutation l l'.
  Proof.
    induction 1 as [|? ? ? ? _ IH _]; [easy|]. rewrite IH. apply Permutation_app_head, perm_swap.
  Qed.

  Definition keeps_conflicts l l' : Prop :=
    forall a b, conflict a b = true -> precedes a b l -> precedes a b l'.

  Theorem reaches_keeps_conflicts l l' : reaches l l' -> keeps_conflicts l l'.
  Proof.
    induction 1 as [|x c d y _ IH free]; intros a b C P; [easy|].
    specialize (IH a b C P). revert IH. rewrite !precedes_app, !precedes_cons. simpl.
    intuition (subst; congruence || auto 7).
  Qed.

  Lemma reaches_past a passed rest :
    (forall b, In b passed -> conflict a b = false) -> reaches (a :: passed ++ rest) (passed ++ a :: rest).
  Proof.
    induction passed as [|b passed IH]; simpl; intros free; [constructor|].
    eapply reaches_trans; [|apply reaches_cons, IH; auto].
    apply (one_more_swap _ []); [constructor | auto].
  Qed.

  Theorem keeps_conflicts_reaches l l' :
    NoDup l -> Permutation l l' -> keeps_conflicts l l' -> reaches l l'.
  Proof.
    revert l'. induction l as [|a l IH]; intros l' distinct P keeps.
    - apply Permutation_nil in P as ->. constructor.
    - pose proof (Permutation_NoDup P distinct) as distinct'.
      destruct (in_split a l') as (x & y & ->); [rewrite <- P; now left|].
      apply Permutation_cons_app_inv in P. apply NoDup_cons_iff in distinct as [fresh distinct].
      apply reaches_trans with (a :: x ++ y).
      + apply reaches_cons, IH; trivial. intros c d C Q.
        specialize (keeps c d C (precedes_later _ _ _ _ Q)). apply precedes_in in Q.
        revert keeps. rewrite !precedes_app, precedes_cons. simpl. intuition (subst; tauto).
      + apply reaches_past. intros b passed. destruct (conflict a b) eqn:C; [exfalso | easy].
        apply (precedes_asym a b _ distinct').
        * apply keeps, precedes_here; trivial. rewrite P. apply in_or_app. now left.
        * apply precedes_app. simpl. auto.
  Qed.
End Reaches.
