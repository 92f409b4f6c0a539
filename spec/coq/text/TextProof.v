(** The tail-recursive functions of Text.v do what their names say. *)

From Coq Require Export Lia.
From Unbraid Require Export Text.

Lemma try_fold_app {E S A} (step : S -> A -> result E S) first second state :
  try_fold step (first ++ second) state = let! state := try_fold step first state in try_fold step second state.
Proof. revert state. induction first; intros; simpl; [|destruct step]; auto. Qed.

Lemma reverse_rev {A} (l : list A) : reverse l = rev l.
Proof. symmetry. apply rev_alt. Qed.

Lemma count_length {A} (l : list A) : count l = N.of_nat (length l).
Proof.
  unfold count. induction l using rev_ind; [easy|]. rewrite fold_left_app, app_length, IHl. simpl. lia.
Qed.

Lemma to_N_injective a b : Byte.to_N a = Byte.to_N b -> a = b.
Proof. intros same%(f_equal Byte.of_N). rewrite !Byte.of_to_N in same. congruence. Qed.

Lemma same_byte_spec a b : reflect (a = b) (same_byte a b).
Proof. apply iff_reflect. unfold same_byte. rewrite N.eqb_eq. split; [congruence|apply to_N_injective]. Qed.

Lemma same_text_spec s t : reflect (s = t) (same_text s t).
Proof.
  revert t. induction s as [|a s IH]; intros [|b t]; simpl; try now constructor.
  destruct (same_byte_spec a b), (IH t); constructor; congruence.
Qed.

(** * Cutting *)

Definition lacks (class : byte -> bool) (t : text) : Prop := Forall (fun b => class b = false) t.

Section Cutting.
  Context (is_mark : byte -> bool).

  Lemma cut_after_passes piece : lacks is_mark piece ->
    forall passed rest, cut_after passed is_mark (piece ++ rest) = cut_after (rev piece ++ passed) is_mark rest.
  Proof. induction 1 as [|b piece plain _ IH]; intros; simpl; [easy|]. now rewrite plain, IH, <- app_assoc. Qed.

  Lemma cut_at_mark piece mark rest :
    lacks is_mark piece -> is_mark mark = true -> cut is_mark (piece ++ mark :: rest) = Some (piece, rest).
  Proof.
    intros plain marks. unfold cut. rewrite cut_after_passes by easy. simpl.
    now rewrite marks, app_nil_r, reverse_rev, rev_involutive.
  Qed.

  Lemma cut_without_mark piece : lacks is_mark piece -> cut is_mark piece = None.
  Proof. intros plain. unfold cut. now rewrite <- (app_nil_r piece), cut_after_passes. Qed.

  Lemma split_after_passes piece : lacks is_mark piece -> forall pieces passed rest,
    split_after pieces passed is_mark (piece ++ rest) = split_after pieces (rev piece ++ passed) is_mark rest.
  Proof. induction 1 as [|b piece plain _ IH]; intros; simpl; [easy|]. now rewrite plain, IH, <- app_assoc. Qed.

  Lemma split_after_pieces t : forall pieces passed,
    split_after pieces passed is_mark t = rev pieces ++ split_after [] passed is_mark t.
  Proof.
    induction t as [|b t IH]; intros; simpl; [now rewrite !reverse_rev|]. destruct is_mark; [|apply IH].
    rewrite IH, (IH [_]). simpl. now rewrite <- app_assoc.
  Qed.

  Lemma split_at_mark piece mark rest :
    lacks is_mark piece -> is_mark mark = true -> split is_mark (piece ++ mark :: rest) = piece :: split is_mark rest.
  Proof.
    intros plain marks. unfold split. rewrite split_after_passes by easy. simpl.
    now rewrite marks, split_after_pieces, app_nil_r, reverse_rev, rev_involutive.
  Qed.

  Lemma split_without_mark piece : lacks is_mark piece -> split is_mark piece = [piece].
  Proof.
    intros plain. unfold split. rewrite <- (app_nil_r piece), split_after_passes by easy. simpl.
    now rewrite !reverse_rev, !app_nil_r, rev_involutive.
  Qed.
End Cutting.
