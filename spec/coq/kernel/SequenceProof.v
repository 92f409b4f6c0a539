(** A [sequence] behaves as the list of its [contents]. *)

From Coq Require Import Lia.
From Unbraid Require Export Sequence.

Section Sequence.
  Context {A : Type}.
  Implicit Types (s : sequence A) (l : list A).

  Lemma contents_onto_app s : forall rest, contents_onto s rest = contents s ++ rest.
  Proof.
    unfold contents. induction s as [|n front IHf a back IHb]; intros rest; simpl; [easy|].
    now rewrite IHf, IHb, (IHf (_ :: _)), <- app_assoc.
  Qed.

  Lemma contents_bough n front (a : A) back : contents (Bough n front a back) = contents front ++ a :: contents back.
  Proof. apply (contents_onto_app front). Qed.

  Fixpoint well_counted s : Prop :=
    match s with
    | Tip => True
    | Bough n front _ back => n = N.succ (count front + count back) /\ well_counted front /\ well_counted back
    end.

  Lemma count_length s : well_counted s -> count s = N.of_nat (length (contents s)).
  Proof.
    induction s as [|n front IHf a back IHb]; [easy|]. intros (-> & ?%IHf & ?%IHb).
    rewrite contents_bough, app_length. cbn [count length]. lia.
  Qed.

  (** * Building *)

  Lemma fill_spec height : forall l s rest, fill height l = (s, rest) ->
    well_counted s /\ contents s ++ rest = l /\ (rest = [] \/ N.succ (count s) = 2 ^ N.of_nat height).
  Proof.
    induction height as [|lower IH]; intros l s rest; cbn [fill]; [intros [= <- <-]; simpl; auto|].
    destruct (fill lower l) as [front [|a later]] eqn:F; apply IH in F as (? & <- & front_full);
      [intros [= <- <-]; auto|].
    destruct (fill lower later) as [back others] eqn:B. apply IH in B as (? & <- & back_full). intros [= <- <-].
    rewrite contents_bough, <- app_assoc, Nat2N.inj_succ, N.pow_succ_r'. repeat split; trivial.
    destruct front_full; [easy|]. destruct back_full; [now left | right; cbn [count]; lia].
  Qed.

  Theorem sequence_of_spec l : well_counted (sequence_of l) /\ contents (sequence_of l) = l.
  Proof.
    unfold sequence_of. destruct fill as [s rest] eqn:F. apply fill_spec in F as (counted & E & full).
    destruct rest; [now rewrite app_nil_r in E | exfalso]. destruct full as [|full]; [easy|].
    pose proof (N.size_gt (size l)) as room. rewrite N2Nat.id, count_length in full by easy.
    rewrite <- full, size_length, <- E, app_length in room. cbn [length] in room. lia.
  Qed.

  (** * Reading *)

  Lemma slice_onto_spec s : well_counted s -> forall start stop rest,
    slice_onto s start stop rest = skipn (N.to_nat start) (firstn (N.to_nat stop) (contents s)) ++ rest.
  Proof.
    induction s as [|n front IHf a back IHb]; intros counted start stop rest; cbn [slice_onto].
    { cbn. now rewrite firstn_nil, skipn_nil. }
    pose proof (count_length _ counted) as total. cbn [count] in total. destruct (_ && _) eqn:whole.
    { apply andb_true_iff in whole as [->%N.eqb_eq ?%N.leb_le]. now rewrite contents_onto_app, firstn_all2 by lia. }
    destruct counted as (_ & Cf & Cb). pose proof (count_length _ Cf). rewrite contents_bough, firstn_app.
    destruct (N.leb_spec stop (count front)).
    { replace (_ - _)%nat with O by lia. rewrite app_nil_r. auto. }
    replace (N.to_nat stop - _)%nat with (S (N.to_nat (N.pred (stop - count front)))) by lia.
    rewrite (firstn_all2 (contents front)), skipn_app by lia. destruct (N.ltb_spec (count front) start).
    - replace (N.to_nat start - _)%nat with (S (N.to_nat (N.pred (start - count front)))) by lia.
      rewrite (skipn_all2 (contents front)) by lia. now apply IHb.
    - replace (N.to_nat start - _)%nat with O by lia.
      now rewrite IHf, IHb, (firstn_all2 (contents front)), <- app_assoc by (trivial; lia).
  Qed.

  Theorem slice_spec s start stop before after :
    well_counted s -> contents s = before ++ after -> length before = N.to_nat start -> start <= stop ->
    slice s start stop = firstn (N.to_nat (stop - start)) after.
  Proof.
    intros counted E at_start ?. unfold slice. rewrite slice_onto_spec, app_nil_r, E, skipn_firstn_comm by easy.
    rewrite skipn_app, <- at_start, skipn_all, PeanoNat.Nat.sub_diag. f_equal. lia.
  Qed.

  (** * Writing *)

  (** [overwrite], on a list. *)
  Fixpoint overlay (old : list A) (start : nat) l : list A * list A :=
    match old, start, l with
    | a :: old, S start, _ => let (new, rest) := overlay old start l in (a :: new, rest)
    | _ :: old, O, b :: l => let (new, rest) := overlay old O l in (b :: new, rest)
    | _, _, _ => (old, l)
    end.

  Lemma overlay_nothing old : forall start, overlay old start [] = (old, []).
  Proof. induction old as [|a old IH]; intros [|start]; simpl; now rewrite ?IH. Qed.

  Lemma overlay_beyond old l : forall start, (length old <= start)%nat -> overlay old start l = (old, l).
  Proof. induction old as [|a old IH]; intros [|start] ?; simpl in *; rewrite ?IH; trivial; lia. Qed.

  Lemma overlay_app front back : forall start l,
    overlay (front ++ back) start l =
    let (front', l') := overlay front start l in
    let (back', rest) := overlay back (start - length front) l' in (front' ++ back', rest).
  Proof.
    induction front as [|a front IH]; intros start l; simpl.
    { rewrite PeanoNat.Nat.sub_0_r. now destruct overlay. }
    destruct start; [destruct l; [now rewrite overlay_nothing|]|];
      rewrite IH; destruct (overlay front); simpl; now destruct overlay.
  Qed.

  Lemma overlay_middle before after : forall old l, length old = length l ->
    overlay (before ++ old ++ after) (length before) l = (before ++ l ++ after, []).
  Proof.
    induction before as [|a before IH]; simpl; intros old; [|intros; now rewrite IH].
    induction old as [|a old IH]; intros [|b l] [= ]; simpl; [apply overlay_nothing | now rewrite IH].
  Qed.

  Lemma overwrite_overlay s : well_counted s -> forall start l s' rest, overwrite s start l = (s', rest) ->
    well_counted s' /\ count s' = count s /\ overlay (contents s) (N.to_nat start) l = (contents s', rest).
  Proof.
    induction s as [|n front IHf a back IHb]; intros counted start l s' rest; [now intros [= <- <-]|].
    destruct l as [|first others]; [intros [= <- <-]; now rewrite overlay_nothing|].
    cbn [overwrite]. generalize (first :: others). intros l. destruct counted as (-> & Cf & Cb).
    pose proof (count_length _ Cf). rewrite contents_bough, overlay_app. destruct (N.ltb_spec (count front) start).
    - destruct (overwrite back) eqn:B. apply IHb in B as (? & ? & B); trivial. intros [= <- <-].
      replace (_ - _)%nat with (S (N.to_nat (N.pred (start - count front)))) by lia.
      rewrite overlay_beyond, contents_bough by lia. cbn [overlay]. rewrite B. repeat split; trivial. lia.
    - replace (_ - _)%nat with O by lia.
      destruct (overwrite front) as [front' [|b later]] eqn:F; apply IHf in F as (? & ? & ->); trivial.
      + intros [= <- <-]. rewrite contents_bough. repeat split; trivial. lia.
      + destruct (overwrite back) eqn:B. apply IHb in B as (? & ? & B); trivial. intros [= <- <-].
        rewrite contents_bough. simpl in B. cbn [overlay]. rewrite B. repeat split; trivial. lia.
  Qed.

  Theorem overwrite_spec s start before old after l :
    well_counted s -> contents s = before ++ old ++ after -> length before = N.to_nat start -> length old = length l ->
    well_counted (fst (overwrite s start l)) /\ contents (fst (overwrite s start l)) = before ++ l ++ after.
  Proof.
    intros counted E at_start fits. destruct overwrite eqn:W. apply overwrite_overlay in W as (? & _ & W); trivial.
    rewrite E, <- at_start, overlay_middle in W by easy. now injection W.
  Qed.
End Sequence.
