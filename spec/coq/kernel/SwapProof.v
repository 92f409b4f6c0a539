(** What the rules on blocks do to the [contents] of the order. *)

From Coq Require Import Lia.
From Unbraid Require Export Bintrcred SequenceProof Swap UsageProof.

(** * Only the seams can differ *)

Lemma seam_last l e r : seam (l ++ [e]) r = seam [e] r.
Proof. unfold seam. destruct (l ++ [e]) eqn:E; [now destruct l|]. now rewrite <- E, last_last. Qed.

Lemma seam_first l r : seam l (firstn 1 r) = seam l r.
Proof. now destruct l, r. Qed.

Lemma switches_app l r : switches_of (l ++ r) = switches_of l + seam l r + switches_of r.
Proof.
  revert r. induction l as [|e l IH] using rev_ind; intros r; [easy|].
  rewrite <- app_assoc, seam_last, !IH, <- (seam_first l ([e] ++ r)).
  change (switches_of ([e] ++ r)) with (switches_of (e :: r)).
  assert (switches_of (e :: r) = seam [e] r + switches_of r) as -> by now destruct r.
  change (switches_of [e]) with 0. cbn [app firstn]. lia.
Qed.

Lemma switches_by_seams a x y b : x <> [] -> y <> [] ->
  switches_of (a ++ x ++ y ++ b) = switches_of a + switches_of x + switches_of y + switches_of b + seams a x y b.
Proof.
  assert (starts : forall l r more, r <> [] -> seam l (r ++ more) = seam l r) by now intros [] [].
  intros. unfold seams. rewrite !switches_app, !starts by easy. lia.
Qed.

(** * The blocks *)

Lemma split_at {A} (l : list A) n : (n <= length l)%nat -> exists front back, l = front ++ back /\ length front = n.
Proof. exists (firstn n l), (skipn n l). now rewrite firstn_skipn, firstn_length_le. Qed.

Lemma firstn_front {A} (front back : list A) n : length front = n -> firstn n (front ++ back) = front.
Proof. intros <-. now rewrite firstn_app, firstn_all, PeanoNat.Nat.sub_diag, app_nil_r. Qed.

Lemma seam_ahead order position a rest r :
  well_counted order -> contents order = a ++ rest -> length a = N.to_nat position ->
  seam (slice order (N.pred position) position) r = seam a r.
Proof.
  intros counted E La. destruct a as [|e a _] using rev_ind.
  - replace position with 0 by (simpl in La; lia). now rewrite (slice_spec _ _ _ [] rest).
  - rewrite <- app_assoc in E. rewrite app_length in La. simpl in La.
    rewrite (slice_spec _ _ _ _ _ counted E), firstn_front, seam_last; simpl; trivial; lia.
Qed.

Lemma fit_spec order position m n k : well_counted order -> fit order position m n = Some k ->
  exists a b,
    let x := left_block k in let y := right_block k in
    contents order = a ++ x ++ y ++ b /\
    (well_counted (exchange order k) /\ contents (exchange order k) = a ++ y ++ x ++ b) /\
    (saves k = true -> switches_of (a ++ y ++ x ++ b) < switches_of (a ++ x ++ y ++ b)).
Proof.
  intros counted. unfold fit. destruct (_ && _) eqn:fits; [|easy].
  rewrite !andb_true_iff, !N.ltb_lt, N.leb_le, count_length in fits by easy.
  destruct (split_at (contents order) (N.to_nat position)) as (a & xyb & E & La); [lia|]. rewrite E, app_length in fits.
  destruct (split_at xyb (N.to_nat m)) as (x & yb & -> & Lx); [lia|]. rewrite app_length in fits.
  destruct (split_at yb (N.to_nat n)) as (y & b & -> & Ly); [lia|].
  rewrite (slice_spec _ position _ a (x ++ y ++ b)), (slice_spec _ (position + m) _ (a ++ x) (y ++ b)),
    (slice_spec _ (position + m + n) _ (a ++ x ++ y) b), !(firstn_front x), !(firstn_front y)
    by (rewrite ?app_length, <- ?app_assoc; trivial; lia).
  replace (N.to_nat (_ - _)) with 1%nat by lia. remember (firstn 1 b) as next. intros [= <-]. exists a, b.
  unfold exchange, saves. cbn [offset ahead left_block right_block behind]. split; [easy|]. split.
  - rewrite append_app, (app_assoc y). rewrite (app_assoc x) in E.
    apply (overwrite_spec _ _ _ _ _ _ counted E La). rewrite !app_length. lia.
  - rewrite N.ltb_lt, !switches_by_seams by (intros ->; simpl in *; lia). subst next. unfold seams.
    rewrite !seam_first, !(seam_ahead _ _ _ _ _ counted E La). lia.
Qed.

Lemma may_swap_independent k : may_swap k = true -> independent (left_block k) (right_block k).
Proof.
  unfold may_swap. destruct left_is_shorter; intros free a b ? ?; [|rewrite conflict_sym];
    eauto using none_conflict_sound.
Qed.

(** * The rules *)

(** Whatever [apply_rule] accepts, its result stands in [relation] to the order that it was given. *)
Definition derives (relation : list placed -> list placed -> Prop)
  (apply_rule : sequence placed -> option (sequence placed)) : Prop :=
  forall order next, well_counted order -> apply_rule order = Some next ->
    well_counted next /\ relation (contents order) (contents next).

Lemma base0_sound position : derives bintrcred (base0 position).
Proof. intros order next ? [_ <-]%provided_some. auto using stays. Qed.

Lemma base1_sound position : derives bintrcred (base1 position).
Proof. intros order next ?. unfold base1. destruct fit; [|easy]. intros [_ <-]%provided_some. auto using stays. Qed.

Lemma saving_exchange_sound position m n : derives bintrcred (saving_exchange position m n).
Proof.
  intros order next counted. unfold saving_exchange. destruct fit as [k|] eqn:F; [|easy].
  intros [[? ?]%andb_true_iff <-]%provided_some. apply fit_spec in F as (a & b & -> & [? ->] & ?); trivial.
  auto using saving_swap, may_swap_independent.
Qed.

Lemma base2_sound position : derives bintrcred (base2 position).
Proof. apply saving_exchange_sound. Qed.

Lemma rule_s_sound position m n : derives bintrcred (rule_s position m n).
Proof. unfold rule_s. destruct (2 <? m + n); [apply saving_exchange_sound | easy]. Qed.

Lemma swap_sound position m n : derives reaches (swap position m n).
Proof.
  intros order next counted. unfold swap. destruct fit as [k|] eqn:F; [|easy].
  intros [? <-]%provided_some. apply fit_spec in F as (a & b & -> & [? ->] & _); trivial.
  auto using swap_reaches, may_swap_independent.
Qed.
